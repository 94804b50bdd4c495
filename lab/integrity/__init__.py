"""This package proves that the ledger is intact, and signs, backs up and moves it."""
