"""This package renders the measuring report, the results workbook and the bench's documents."""
