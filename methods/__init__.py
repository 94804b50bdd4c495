"""Method definitions, the next-step rules and evaluation. No database and no clock."""
