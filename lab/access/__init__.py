"""Accounts, and the keys that they sign in with."""
