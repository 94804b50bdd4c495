"""This package holds one migration for each stored format."""
