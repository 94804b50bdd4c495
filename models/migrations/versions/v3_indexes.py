"""Format 3 adds indexes that keep a ledger of many years quick. No row changes."""

from alembic import op

from dustledger.models.migrations import only

revision = "3"
down_revision = "2"


def upgrade() -> None:
    """Create the indexes."""
    op.create_index(
        "weighings_by_time", "events", ["happened_at", "campaign"], **only("kind = 'weighing'")
    )
    op.create_index("reports", "events", ["campaign", "seq"], **only("kind = 'report'"))
    op.create_index("holders", "standings", ["holder", "code"], **only("holder IS NOT NULL"))
    op.create_index("withdrawn", "standings", ["code"], **only("state = 'withdrawn'"))
    op.create_index("codes_by_name", "codes", ["campaign", "item", "code"])
