"""This package imports a lab's own weighing spreadsheets as campaigns."""
