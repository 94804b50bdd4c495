"""Copying a whole ledger as it stands at one moment, from either kind of database to either."""

import sqlite3
from contextlib import closing
from pathlib import Path

from sqlalchemy import (
    ColumnClause,
    Connection,
    MetaData,
    NullPool,
    Table,
    column,
    delete,
    insert,
    select,
)
from sqlalchemy import table as named_table

from ..errors import LabError
from . import formats
from .backend import Backend, transaction
from .sqlite import Sqlite

_ROWS_AT_ONCE = 2000


def copy_to_file(source: Backend, file: Path) -> None:
    """As a SQLite ledger, which takes the place of an earlier `file` only once it is whole."""
    part = file.with_name(f"{file.name}.part")
    for leftover in file.parent.glob(f"{part.name}*"):
        leftover.unlink()
    try:
        if isinstance(source, Sqlite):
            _copy_pages(source.path, part)
        else:
            target = Sqlite(part, poolclass=NullPool)
            with (
                transaction(source, source.begin_reading) as original,
                transaction(target, target.begin_writing) as copy,
            ):
                copy_rows(original, copy)
                copy.commit()
        part.replace(file)
    finally:
        part.unlink(missing_ok=True)


def _copy_pages(source: Path, target: Path) -> None:
    try:
        with closing(sqlite3.connect(source)) as original, closing(sqlite3.connect(target)) as copy:
            original.backup(copy)
    except sqlite3.Error as error:
        raise LabError(f"{source} could not be copied: {error}.") from error


def copy_rows(source: Connection, target: Connection) -> None:
    """Into an empty database, which gets the source's format. Its guards check each event."""
    formats.upgrade(target, formats.format_of(source) or formats.CURRENT)
    tables = MetaData()
    tables.reflect(
        target,
        only=lambda name, _: name != "alembic_version" and source.dialect.has_table(source, name),
    )
    target.execute(delete(tables.tables["head"]))
    for table in tables.sorted_tables:
        _copy_table(source, target, table)


def _copy_table(source: Connection, target: Connection, table: Table) -> None:
    # Untyped, since one database's collations mean nothing to the other.
    columns: list[ColumnClause[object]] = [column(one.name) for one in table.columns]
    query = select(*columns).select_from(named_table(table.name))
    query = query.order_by(column("seq")) if table.name == "events" else query
    at_once = 1 if table.name == "files" else _ROWS_AT_ONCE
    for rows in source.execute(query.execution_options(yield_per=at_once)).mappings().partitions():
        target.execute(insert(table), [dict(row) for row in rows])
