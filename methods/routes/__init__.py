"""This package follows an item along its method's steps, and says what may happen next."""
