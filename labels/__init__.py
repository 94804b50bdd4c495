"""This package makes QR labels, as PDF or as ZPL for Zebra printers."""
