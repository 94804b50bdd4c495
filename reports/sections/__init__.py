"""Each module here builds the tables and facts of one part of the measuring report."""
