"""What is done at the bench. Each function takes an act, and refuses before it writes."""
