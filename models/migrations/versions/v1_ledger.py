"""Format 1: the ledger with its guards, its head, the items' codes, and stored files."""

import sqlalchemy as sa
from alembic import op

revision = "1"
down_revision = None

_NO_HASH = "0" * 64


def upgrade() -> None:
    op.create_table(
        "events",
        sa.Column("seq", sa.Integer, primary_key=True, autoincrement=False),
        sa.Column("encoding", sa.Integer, nullable=False),
        sa.Column("campaign", sa.Text),
        sa.Column("kind", sa.Text, nullable=False),
        sa.Column("verb", sa.Text, nullable=False),
        sa.Column("subject", sa.Text, nullable=False),
        sa.Column("body", sa.Text, nullable=False),
        sa.Column("replaces", sa.Integer, sa.ForeignKey("events.seq"), unique=True),
        sa.Column("actor", sa.Text, nullable=False),
        sa.Column("reason", sa.Text),
        sa.Column("happened_at", sa.Text),
        sa.Column("recorded_at", sa.Text, nullable=False),
        sa.Column("previous_hash", sa.Text, nullable=False),
        sa.Column("hash", sa.Text, nullable=False),
    )
    op.create_index("events_by_campaign", "events", ["campaign", "seq"])
    head = op.create_table(
        "head",
        sa.Column("id", sa.Integer, primary_key=True, autoincrement=False),
        sa.Column("seq", sa.Integer, nullable=False),
        sa.Column("hash", sa.Text, nullable=False),
    )
    op.bulk_insert(head, [{"id": 1, "seq": 0, "hash": _NO_HASH}])
    op.create_table(
        "codes",
        sa.Column("code", sa.Text, primary_key=True),
        sa.Column("campaign", sa.Text, nullable=False),
        sa.Column("item", sa.Text, nullable=False),
        sa.UniqueConstraint("campaign", "item"),
    )
    op.create_table(
        "files",
        sa.Column("sha256", sa.Text, primary_key=True),
        sa.Column("content", sa.LargeBinary, nullable=False),
    )
    refuse = "BEGIN SELECT RAISE(ABORT, 'the ledger is append-only'); END"
    op.execute(f"CREATE TRIGGER events_no_update BEFORE UPDATE ON events {refuse}")
    op.execute(f"CREATE TRIGGER events_no_delete BEFORE DELETE ON events {refuse}")
    # INSERT OR REPLACE deletes whatever row it collides with, and fires no delete trigger.
    op.execute(
        "CREATE TRIGGER events_only_append BEFORE INSERT ON events "
        "WHEN NEW.seq IS NOT coalesce((SELECT max(seq) FROM events), 0) + 1 "
        f"OR EXISTS (SELECT 1 FROM events WHERE replaces = NEW.replaces) {refuse}"
    )
