"""What people do to a lab, one transaction each, and what they ask of it."""
