"""Importers turn a campaign folder, a lab's own spreadsheet or a logger file into records."""
