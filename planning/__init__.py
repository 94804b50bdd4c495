"""This package plans a measurement, by applying the calculations of `calc` under a method."""
