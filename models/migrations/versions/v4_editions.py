"""Format 4: no table changes, but events may hold what an older release would pass over.

That is confirmations, the new decision rules and the edition of a report. An older release has to
refuse such a lab, or it would show other verdicts.
"""

revision = "4"
down_revision = "3"


def upgrade() -> None:
    """Only the format's number changes."""
