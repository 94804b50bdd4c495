"""Exports write results, campaign folders and empty templates as files."""
