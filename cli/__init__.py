"""This package is the command line, which parses options, calls the lab and shows the results.

Slow imports are made inside the commands, so that each command loads only what it needs.
"""
