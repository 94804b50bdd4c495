"""Format 1 has the ledger with its guards and its head, the items' codes, and stored files."""

import sqlalchemy as sa
from alembic import op

from dustledger.models.migrations import TEXT

revision = "1"
down_revision = None

_NO_HASH = "0" * 64


def upgrade() -> None:
    """Create the first tables, and the triggers that keep the events append-only."""
    op.create_table(
        "events",
        sa.Column("seq", sa.Integer, primary_key=True, autoincrement=False),
        sa.Column("encoding", sa.Integer, nullable=False),
        sa.Column("campaign", TEXT),
        sa.Column("kind", TEXT, nullable=False),
        sa.Column("verb", TEXT, nullable=False),
        sa.Column("subject", TEXT, nullable=False),
        sa.Column("body", TEXT, nullable=False),
        sa.Column("replaces", sa.Integer, sa.ForeignKey("events.seq"), unique=True),
        sa.Column("actor", TEXT, nullable=False),
        sa.Column("reason", TEXT),
        sa.Column("happened_at", TEXT),
        sa.Column("recorded_at", TEXT, nullable=False),
        sa.Column("previous_hash", TEXT, nullable=False),
        sa.Column("hash", TEXT, nullable=False),
    )
    op.create_index("events_by_campaign", "events", ["campaign", "seq"])
    head = op.create_table(
        "head",
        sa.Column("id", sa.Integer, primary_key=True, autoincrement=False),
        sa.Column("seq", sa.Integer, nullable=False),
        sa.Column("hash", TEXT, nullable=False),
    )
    op.bulk_insert(head, [{"id": 1, "seq": 0, "hash": _NO_HASH}])
    op.create_table(
        "codes",
        sa.Column("code", TEXT, primary_key=True),
        sa.Column("campaign", TEXT, nullable=False),
        sa.Column("item", TEXT, nullable=False),
        sa.UniqueConstraint("campaign", "item"),
    )
    op.create_table(
        "files",
        sa.Column("sha256", TEXT, primary_key=True),
        sa.Column("content", sa.LargeBinary, nullable=False),
    )
    (_guard_postgres if op.get_bind().dialect.name == "postgresql" else _guard_sqlite)()


def _guard_postgres() -> None:
    refuse = "RAISE EXCEPTION 'the ledger is append-only' USING ERRCODE = 'restrict_violation'"
    as_trigger = "RETURNS trigger LANGUAGE plpgsql AS"
    op.execute(f"CREATE FUNCTION refuse_change() {as_trigger} $$ BEGIN {refuse}; END $$")
    last = "coalesce((SELECT seq FROM events ORDER BY seq DESC LIMIT 1), 0)"
    op.execute(
        f"CREATE FUNCTION require_next_seq() {as_trigger} $$ BEGIN "
        f"IF NEW.seq IS DISTINCT FROM {last} + 1 "
        f"THEN {refuse}; END IF; RETURN NEW; END $$"
    )
    for change in ("update", "delete", "truncate"):
        op.execute(
            f"CREATE TRIGGER events_no_{change} BEFORE {change} ON events "
            "FOR EACH STATEMENT EXECUTE FUNCTION refuse_change()"
        )
    op.execute(
        "CREATE TRIGGER events_only_append BEFORE INSERT ON events "
        "FOR EACH ROW EXECUTE FUNCTION require_next_seq()"
    )


def _guard_sqlite() -> None:
    refuse = "BEGIN SELECT RAISE(ABORT, 'the ledger is append-only'); END"
    op.execute(f"CREATE TRIGGER events_no_update BEFORE UPDATE ON events {refuse}")
    op.execute(f"CREATE TRIGGER events_no_delete BEFORE DELETE ON events {refuse}")
    # INSERT OR REPLACE deletes whatever row it collides with, and fires no delete trigger.
    op.execute(
        "CREATE TRIGGER events_only_append BEFORE INSERT ON events "
        "WHEN NEW.seq IS NOT coalesce((SELECT max(seq) FROM events), 0) + 1 "
        f"OR EXISTS (SELECT 1 FROM events WHERE replaces = NEW.replaces) {refuse}"
    )
