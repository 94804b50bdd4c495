"""This package serves the pages. They only read; their forms and buttons call the API."""
