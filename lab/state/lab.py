"""Open a lab for reads and transactions, by many people and processes at once."""

import secrets
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from pathlib import Path
from typing import Self

from sqlalchemy import bindparam, select

from ...models.database import Database
from ...models.tables import RequestRow
from ..access.roles import Account
from .unit_of_work import UnitOfWork
from .view import LabView, ReplayCache

_FIND_REQUEST = select(RequestRow.key).where(RequestRow.key == bindparam("key"))


class AlreadyStoredError(Exception):
    """The request was carried out before, and only its response was lost. Nothing is wrong."""

    def __init__(self, request: str) -> None:
        self.request = request


def _wall_clock() -> datetime:
    return datetime.now(UTC)


class Lab:
    """A lab is an open database with a cache of its replayed state."""

    def __init__(
        self, folder: Path, create: bool = False, wall_clock: Callable[[], datetime] = _wall_clock
    ) -> None:
        self.folder, self._wall_clock, self._cache = folder.resolve(), wall_clock, ReplayCache()
        self.database = Database(self.folder, create, pooled=True)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.database.close()

    @contextmanager
    def read(self) -> Iterator[LabView]:
        """Yield a consistent view of the lab, which blocks no writer."""
        with self.database.reading() as connection:
            yield LabView(connection, self._cache, self._wall_clock())

    @contextmanager
    def transaction(self, account: Account, request: str | None = None) -> Iterator[UnitOfWork]:
        """Yield a unit of work, and commit it unless the block raises.

        Of two transactions with the same `request`, only the first is stored.
        """
        with self.database.writing() as connection:
            # The clock is read while the write lock is held, so that times rise along the chain.
            key = request or secrets.token_hex(10)
            work = UnitOfWork(connection, self._cache, self._wall_clock(), account, key)
            refuse_repeat(work, request)
            yield work
            work.finish()
        work.share_state()


def refuse_repeat(view: LabView, request: str | None) -> None:
    """Raise AlreadyStoredError if a request with this key has been carried out."""
    if request and view.connection.scalar(_FIND_REQUEST, {"key": request}):
        raise AlreadyStoredError(request)
