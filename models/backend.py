"""What differs between the kinds of database that can hold a ledger, and a transaction in any."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import Protocol

from sqlalchemy import Connection, Engine
from sqlalchemy.exc import DBAPIError

from ..errors import InputError, LabError

LOCK_WAIT_S = 60
GUARDS = ("events_no_update", "events_no_delete", "events_only_append")
# Raises if the lock has been lost.
StillHeld = Callable[[], object]


class Backend(Protocol):
    # For messages. It never holds a password.
    name: str
    # The same on every machine of the lab.
    identity: str
    engine: Engine
    begin_reading: str
    # It waits its turn, so that the chain cannot fork.
    begin_writing: str

    def holding(self, lock: str) -> AbstractContextManager[StillHeld | None]:
        """None if another has it. It is free again when its process ends, in whatever way."""

    def removed_guards(self, connection: Connection) -> list[str]: ...

    def damage(self, connection: Connection) -> Iterator[str]: ...


@contextmanager
def in_our_words(backend: Backend) -> Iterator[None]:
    try:
        yield
    except DBAPIError as error:
        cause = " ".join(str(error.orig).partition("\n")[0].split()).rstrip(".")
        if "NUL (0x00)" in cause:
            raise InputError("The text holds a character that cannot be stored.") from error
        raise LabError(f"{backend.name} cannot be used: {cause}.") from error


@contextmanager
def transaction(backend: Backend, begin: str) -> Iterator[Connection]:
    """It is rolled back unless it is committed."""
    with in_our_words(backend), backend.engine.connect() as connection:
        try:
            connection.exec_driver_sql(begin)
        except DBAPIError as error:
            if not error.connection_invalidated:
                raise
            # The server has been restarted since this connection was last used.
            connection.rollback()
            connection.exec_driver_sql(begin)
        yield connection
