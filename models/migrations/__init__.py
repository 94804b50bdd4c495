"""This package holds the Alembic migrations. What a released migration does never changes."""

from typing import Any

import sqlalchemy as sa

# In PostgreSQL too, text sorts and compares by its bytes, whatever the server's locale.
TEXT = sa.Text().with_variant(sa.Text(collation="C"), "postgresql")


def only(rows: str) -> dict[str, Any]:
    """Return the keyword arguments that limit an index to the rows that meet an SQL condition."""
    return {"sqlite_where": sa.text(rows), "postgresql_where": sa.text(rows)}
