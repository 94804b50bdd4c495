"""Define what SQLite and PostgreSQL must each provide, and open a transaction in either."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import Protocol

from sqlalchemy import Connection, Engine
from sqlalchemy.exc import DBAPIError

from ..errors import InputError, LabError

LOCK_WAIT_S = 60
GUARDS = ("events_no_update", "events_no_delete", "events_only_append")
# Calling such a function raises an error if the lock has been lost.
LockCheck = Callable[[], object]


class Backend(Protocol):
    """A backend is a kind of database that can hold a ledger."""

    # The name is shown in messages, so it never contains a password.
    name: str
    # The identity is the same on every machine of the lab.
    identity: str
    engine: Engine
    begin_reading: str
    # This statement waits for other writers, so that the chain cannot fork.
    begin_writing: str

    def lock(self, name: str) -> AbstractContextManager[LockCheck | None]:
        """Try to take a named lock. Yield a check that it is still held, or None if it is taken.

        The lock is freed when its process ends, in whatever way.
        """

    def removed_guards(self, connection: Connection) -> list[str]:
        """Return the names of the append-only triggers that no longer guard the ledger."""

    def find_damage(self, connection: Connection) -> Iterator[str]:
        """Yield a message for each fault of the database itself."""


@contextmanager
def translate_errors(backend: Backend) -> Iterator[None]:
    """Turn the database driver's errors into InputError or LabError."""
    try:
        yield
    except DBAPIError as error:
        cause = " ".join(str(error.orig).partition("\n")[0].split()).rstrip(".")
        if "NUL (0x00)" in cause:
            raise InputError("The text holds a character that cannot be stored.") from error
        raise LabError(f"{backend.name} cannot be used: {cause}.") from error


@contextmanager
def transaction(backend: Backend, begin: str) -> Iterator[Connection]:
    """Yield a connection in a transaction, which is rolled back unless the caller commits it."""
    with translate_errors(backend), backend.engine.connect() as connection:
        try:
            connection.exec_driver_sql(begin)
        except DBAPIError as error:
            if not error.connection_invalidated:
                raise
            # The server has been restarted since this connection was last used.
            connection.rollback()
            connection.exec_driver_sql(begin)
        yield connection
