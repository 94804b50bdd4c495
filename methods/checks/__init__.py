"""This package checks the rules that need computed figures, or more than one step of a route."""
