"""This package holds the lab's operations, one transaction each, and its queries."""
