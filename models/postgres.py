"""Keep a ledger in a PostgreSQL database of its own, which several machines may share."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from sqlalchemy import Connection, create_engine, event, func, make_url, select, text
from sqlalchemy.exc import ArgumentError

from ..errors import InputError, LabError
from .backend import GUARDS, LOCK_WAIT_S, LockCheck

# Either end notices within a minute that the other has vanished, and so frees its locks.
_KEEPALIVES = {"keepalives_idle": 20, "keepalives_interval": 5, "keepalives_count": 4}
_SESSION = {
    # Whatever the server's default, a commit is on its disk before it is acknowledged.
    "synchronous_commit": "on",
    "lock_timeout": f"{LOCK_WAIT_S}s",
    # Compiling a query takes longer than any of ours runs.
    "jit": "off",
    **{f"tcp_{name}": value for name, value in _KEEPALIVES.items()},
}
_ENABLED_TRIGGERS = text(
    "SELECT tgname FROM pg_trigger WHERE tgrelid = 'events'::regclass AND tgenabled IN ('O', 'A')"
)


class Postgres:
    """This backend keeps the ledger in PostgreSQL, and uses advisory locks."""

    begin_reading = "BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY"
    # At this level, a writer sees all that the one before it committed.
    begin_writing = "BEGIN ISOLATION LEVEL READ COMMITTED; SELECT pg_advisory_xact_lock(0)"

    def __init__(self, address: str, **pooling: Any) -> None:
        try:
            url = make_url(address).set(drivername="postgresql+psycopg")
        except (ArgumentError, ValueError):
            raise InputError("The database's URL cannot be read. Check its port.") from None
        self.name = f"The PostgreSQL database {url.database} on {url.host or 'this machine'}"
        self.identity = f"postgresql {url.database}"
        # We issue BEGIN ourselves, as with SQLite.
        driver = {"autocommit": True, "client_encoding": "utf8", "connect_timeout": 10}
        self.engine = create_engine(url, connect_args=driver | _KEEPALIVES, **pooling)
        event.listen(self.engine, "connect", self._configure)

    def _configure(self, connection: Any, _record: Any) -> None:
        if connection.info.parameter_status("server_encoding") != "UTF8":
            raise LabError(f"{self.name} must be made with the encoding UTF8.")
        connection.execute("; ".join(f"SET {name} = '{value}'" for name, value in _SESSION.items()))

    @contextmanager
    def lock(self, name: str) -> Iterator[LockCheck | None]:
        """Try to take an advisory lock. Yield a check of its connection, or None if it is taken."""
        with self.engine.connect() as connection:
            key = func.hashtextextended(name, 0)
            acquired = connection.scalar(select(func.pg_try_advisory_lock(key)))
            try:
                yield (lambda: connection.scalar(select(1))) if acquired else None
            finally:
                if acquired and not connection.invalidated:
                    connection.scalar(select(func.pg_advisory_unlock(key)))

    def removed_guards(self, connection: Connection) -> list[str]:
        """Return the append-only triggers that are missing or disabled."""
        return sorted({*GUARDS, "events_no_truncate"} - set(connection.scalars(_ENABLED_TRIGGERS)))

    def find_damage(self, connection: Connection) -> Iterator[str]:
        """Yield a fault for each server setting that puts the ledger at risk.

        Checking the indexes is left to the database's administrator, who has amcheck.
        """
        for name in ("fsync", "full_page_writes"):
            if connection.scalar(select(func.current_setting(name))) != "on":
                yield f"PostgreSQL runs with {name} off, so a power cut may damage the ledger."
