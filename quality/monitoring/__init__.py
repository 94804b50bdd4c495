"""This package watches the lab's quality with scheduled jobs, control charts and alerts."""
