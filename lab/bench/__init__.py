"""This package records the work at the bench.

Each action runs in a unit of work, so an action that is refused stores nothing.
"""
