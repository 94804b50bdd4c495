"""Readers turn csv, xlsx, xls and ods files into cells, and parse numbers, dates and headings."""
