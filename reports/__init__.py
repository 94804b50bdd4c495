"""The measuring report and the results workbook."""
