"""This package formats figures, times and sentences for people, in English or German."""
