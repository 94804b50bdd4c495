"""A lab's database: SQLite in the lab folder, brought to this release's format when opened."""

import sqlite3
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from alembic import command
from alembic.config import Config
from alembic.migration import MigrationContext
from alembic.script import ScriptDirectory
from sqlalchemy import URL, Connection, NullPool, create_engine, event
from sqlalchemy.exc import DBAPIError

from ..errors import InputError, LabError

FILE_NAME = "ledger.sqlite"
_LOCK_WAIT_S = 60


class Database:
    def __init__(self, lab: Path, create: bool = False, pooled: bool = False) -> None:
        """A server keeps its connections `pooled`; a command leaves none open."""
        self.path = lab / FILE_NAME
        if create:
            lab.mkdir(parents=True, exist_ok=True)
        elif not self.path.is_file():
            raise InputError(f"{lab} is not a lab: it holds no {FILE_NAME}.")
        self._engine = create_engine(
            URL.create("sqlite", database=str(self.path)),
            # We say BEGIN ourselves: the driver would leave reads and migrations outside of it.
            connect_args={"timeout": _LOCK_WAIT_S, "isolation_level": None},
            **({"max_overflow": -1} if pooled else {"poolclass": NullPool}),
        )
        event.listen(self._engine, "connect", _configure)
        self._migrate(create)

    def close(self) -> None:
        self._engine.dispose()

    @contextmanager
    def reading(self) -> Iterator[Connection]:
        """One consistent view, which holds up no writer."""
        with self._transaction("BEGIN") as connection:
            yield connection

    @contextmanager
    def writing(self) -> Iterator[Connection]:
        """All or nothing. Writers take turns from the start, so the chain cannot fork."""
        with self._transaction("BEGIN IMMEDIATE") as connection:
            yield connection
            connection.commit()

    @contextmanager
    def _transaction(self, begin: str) -> Iterator[Connection]:
        try:
            with self._engine.connect() as connection:
                connection.exec_driver_sql(begin)
                yield connection
        except DBAPIError as error:
            raise LabError(f"{self.path} cannot be used: {error.orig}.") from error

    def _migrate(self, create: bool) -> None:
        config = Config()
        location = str(Path(__file__).parent / "migrations")
        config.set_main_option("script_location", location.replace("%", "%%"))
        newest_first = [s.revision for s in ScriptDirectory.from_config(config).walk_revisions()]
        with self.reading() as connection:
            found = MigrationContext.configure(connection).get_current_revision()
        if found == newest_first[0]:
            return
        if found is None and not create:
            raise LabError(f"{self.path} holds no ledger. If it once did, restore a backup.")
        if found is not None and found not in newest_first:
            raise LabError(
                f"{self.path} has format {found}, and this release knows formats up to "
                f"{newest_first[0]}. Use a newer dustledger."
            )
        with self.writing() as connection:
            config.attributes["connection"] = connection
            command.upgrade(config, "head")


def _configure(connection: sqlite3.Connection, _record: Any) -> None:
    connection.execute("PRAGMA synchronous = FULL")
    connection.execute("PRAGMA foreign_keys = ON")
    # When two processes open a new file, SQLite fails this statement at once instead of waiting.
    deadline = time.monotonic() + _LOCK_WAIT_S
    while True:
        try:
            connection.execute("PRAGMA journal_mode = WAL")
            return
        except sqlite3.OperationalError as error:
            if error.sqlite_errorcode != sqlite3.SQLITE_BUSY or time.monotonic() > deadline:
                raise
            time.sleep(0.05)
