"""Format 2 adds the bench's standings, requests and outbox, and the tables for signing in."""

import sqlalchemy as sa
from alembic import op

from dustledger.models.migrations import TEXT, only

revision = "2"
down_revision = "1"


def _key(name: str) -> sa.Column[str]:
    return sa.Column(name, TEXT, primary_key=True)


def _text(name: str, nullable: bool = False) -> sa.Column[str]:
    return sa.Column(name, TEXT, nullable=nullable)


def _count(name: str) -> sa.Column[int]:
    return sa.Column(name, sa.Integer, nullable=False)


def upgrade() -> None:
    """Create the tables for the bench and for signing in."""
    op.create_index("campaign_settings", "events", ["subject", "seq"], **only("kind = 'campaign'"))
    op.create_table(
        "standings",
        sa.Column("code", TEXT, sa.ForeignKey("codes.code"), primary_key=True),
        _text("what"),
        _text("holder", nullable=True),
        _text("state"),
        sa.Column("place", TEXT, index=True),
        sa.Column("tray", TEXT, index=True),
        sa.Column("slot", TEXT, unique=True),
        _text("keep_until", nullable=True),
        sa.Column("task", TEXT, index=True),
        _text("not_before", nullable=True),
        _text("not_after", nullable=True),
    )
    op.create_table("requests", _key("key"), _count("first_event"), _count("last_event"))
    op.create_table(
        "outbox",
        _key("campaign"),
        _key("batch"),
        _count("event"),
        _text("wake_at", nullable=True),
        _text("flow_run", nullable=True),
        _text("reported", nullable=True),
    )
    op.create_table("secrets", _key("account"), _key("purpose"), _text("hash"))
    op.create_table(
        "keys",
        _key("digest"),
        _text("purpose"),
        _text("account"),
        _text("label", nullable=True),
        _text("seen_at"),
    )
    op.create_table("attempts", _key("name"), _count("count"), _text("last_at"))
