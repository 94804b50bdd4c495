"""This package manages accounts, login, sessions and API tokens."""
