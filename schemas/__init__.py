"""Schemas say what a valid table, form or setting is: its columns, bounds and pandera checks."""
