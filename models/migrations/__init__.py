"""Alembic migrations. One that has been released is never edited."""

from typing import Any

import sqlalchemy as sa

# In PostgreSQL too, text sorts and compares by its bytes, whatever the server's locale.
TEXT = sa.Text().with_variant(sa.Text(collation="C"), "postgresql")


def only(rows: str) -> dict[str, Any]:
    """For an index of some rows alone."""
    return {"sqlite_where": sa.text(rows), "postgresql_where": sa.text(rows)}
