"""This package reads any file that holds tables (text, xlsx, xls or ods) as rows of cells."""
