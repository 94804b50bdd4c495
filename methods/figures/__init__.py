"""This package computes masses, volumes, concentrations and means with their uncertainty."""
