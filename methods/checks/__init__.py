"""Rules that need the figures, or more than one station, to be checked."""
