"""This package holds the database: its tables, the hash-chained ledger, and the migrations."""
