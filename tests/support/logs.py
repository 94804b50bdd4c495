"""This module writes synthetic instrument logs."""

from datetime import timedelta


def log(header, start, rows, every_s=10, form="%Y-%m-%d %H:%M:%S"):
    """Return a log as CSV text. A row that is None leaves a gap in time."""
    lines = [
        f"{start + timedelta(seconds=n * every_s):{form}},{row}"
        for n, row in enumerate(rows)
        if row is not None
    ]
    return "\n".join([f"Time,{header}", *lines, ""])
