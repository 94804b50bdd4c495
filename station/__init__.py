"""The scan station works out what a scan means, and what the screen then shows."""
