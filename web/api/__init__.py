"""This package is the JSON API. Its routes and their fields are public."""
