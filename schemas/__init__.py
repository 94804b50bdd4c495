"""This package reads and validates a campaign's files, and exports its records and results."""
