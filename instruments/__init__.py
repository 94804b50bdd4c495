"""This package drives balances and label printers. No driver has been tested on hardware."""
