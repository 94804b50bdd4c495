"""The scan station: what a scan means, and what the screen then shows."""
