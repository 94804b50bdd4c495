"""Balances and label printers. No driver here has met hardware."""
