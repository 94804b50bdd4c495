"""This package builds the audit trail, and its report and workbook for an assessor."""
