"""The JSON API. Its routes and their fields are public."""
