"""The web app: pages rendered on the server, which store through the JSON API."""
