"""This package is the web app. Its pages are rendered on the server, and save through the API."""
