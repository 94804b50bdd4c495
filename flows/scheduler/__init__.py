"""This package deploys the flows, and starts them from the outbox or on a schedule."""
