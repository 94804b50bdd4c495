"""This package holds the QA jobs, the release of reports, and the evidence for assessors."""
