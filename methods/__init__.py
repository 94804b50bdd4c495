"""This package defines methods, finds next steps and evaluates, with no database and no clock."""
