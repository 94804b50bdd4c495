"""This package signs and releases reports, and verifies a report from its PDF."""
