"""Format 4 changes no table, but its events may hold data that an older release would ignore.

Those are confirmations, the new decision rules and the edition of a report. An older release has to
refuse such a lab, or it would show other verdicts.
"""

revision = "4"
down_revision = "3"


def upgrade() -> None:
    """Do nothing, since only the format's number changes."""
