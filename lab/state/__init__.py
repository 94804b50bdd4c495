"""This package replays the lab's state from the ledger, and changes it in units of work."""
