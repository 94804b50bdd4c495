"""Figures, times and sentences as people read them, in English or German."""
