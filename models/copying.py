"""Copy a snapshot of a whole ledger, from either kind of database to either."""

import sqlite3
from contextlib import closing
from pathlib import Path

from sqlalchemy import Connection, MetaData, NullPool, Table, column, delete, insert, select
from sqlalchemy import table as named_table

from ..errors import LabError
from . import formats
from .backend import Backend, transaction
from .sqlite import Sqlite

_ROWS_PER_INSERT = 2000
_GUARD_SQL = "SELECT sql FROM sqlite_master WHERE name = 'events_only_append'"


def copy_to_file(source: Backend, file: Path) -> None:
    """Copy a ledger into a SQLite file, replacing an existing file only once it is complete."""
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
                copy_rows(original, copy, even_with_gaps=True)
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


def copy_rows(source: Connection, target: Connection, even_with_gaps: bool = False) -> None:
    """Copy into an empty database, which gets the source's format. Its guards check each event.

    `even_with_gaps` lifts the guard of a SQLite target meanwhile, to keep a damaged chain as it is.
    """
    formats.upgrade(target, formats.format_of(source) or formats.CURRENT)
    guard = target.exec_driver_sql(_GUARD_SQL).scalar_one() if even_with_gaps else None
    if guard:
        target.exec_driver_sql("DROP TRIGGER events_only_append")
    tables = MetaData()
    tables.reflect(
        target,
        only=lambda name, _: name != "alembic_version" and source.dialect.has_table(source, name),
    )
    target.execute(delete(tables.tables["head"]))
    for table in tables.sorted_tables:
        _copy_table(source, target, table)
    if guard:
        target.exec_driver_sql(guard)


def _copy_table(source: Connection, target: Connection, table: Table) -> None:
    # The columns are untyped, since one database's collations mean nothing to the other.
    query = select(named_table(table.name, *map(column, table.columns.keys())))
    query = query.order_by(column("seq")) if table.name == "events" else query
    batch_size = 1 if table.name == "files" else _ROWS_PER_INSERT
    result = source.execute(query.execution_options(yield_per=batch_size))
    for rows in result.mappings().partitions():
        target.execute(insert(table), [dict(row) for row in rows])
