"""HTML templates into PDF, for labels and reports alike."""
