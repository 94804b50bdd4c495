"""This package holds the screens' queries. Each returns plain values in the current language."""
