"""This package configures and hosts the Prefect server that the flows run on."""
