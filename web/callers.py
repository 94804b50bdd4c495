"""This module gives each route its caller, after checking the right that the route requires."""

from collections.abc import Awaitable, Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import Annotated

from fastapi import Depends, Header, Request

from ..errors import NotAllowedError
from ..lab.access.keys import Key, digest_of
from ..lab.access.roles import Account, Right
from ..lab.state.lab import Lab
from ..lab.state.unit_of_work import UnitOfWork
from ..lab.state.view import LabView
from ..language.translation import tr
from ..station.balances import Balances

_REQUEST_ID_LENGTH = 20


@dataclass(frozen=True)
class Caller:
    """A caller is the signed-in account behind one request, with access to the lab."""

    lab: Lab
    balances: Balances
    key: Key
    idempotency_key: str | None
    # This is the path and body, so that a different request with a reused key is still stored.
    content: str

    @property
    def account(self) -> Account:
        return self.key.account

    @property
    def request_id(self) -> str | None:
        """Return the id by which a retry is recognised, or None without an Idempotency-Key."""
        return self.request_id_for(self.content)

    def request_id_for(self, content: str) -> str | None:
        """Derive a request id from the account, the Idempotency-Key and this content."""
        parts = (self.account.name, self.idempotency_key, content)
        return digest_of(repr(parts))[:_REQUEST_ID_LENGTH] if self.idempotency_key else None

    def read(self) -> AbstractContextManager[LabView]:
        """Open a read-only view of the lab."""
        return self.lab.read()

    def transaction(self) -> AbstractContextManager[UnitOfWork]:
        """Open a transaction in the caller's name."""
        return self.lab.transaction(self.account, self.request_id)

    def require_password(self) -> None:
        """Raise NotAllowedError unless the caller signed in with a password."""
        if self.key.purpose != "password":
            raise NotAllowedError(tr("For this, sign in with your password."))


def _require_right(right: Right) -> Callable[..., Awaitable[Caller]]:
    async def caller(
        request: Request,
        idempotency_key: Annotated[
            str | None, Header(description="A retry with the same key stores nothing twice.")
        ] = None,
    ) -> Caller:
        key, state = request.state.key, request.app.state
        key.account.require(right)
        content = f"{request.url.path} {await request.body()!r}" if idempotency_key else ""
        authorised = Caller(state.lab, state.balances, key, idempotency_key, content)
        if right == "administer" and key.purpose == "badge":
            authorised.require_password()
        return authorised

    return caller


Reader = Annotated[Caller, Depends(_require_right("read"))]
Worker = Annotated[Caller, Depends(_require_right("work"))]
Supervisor = Annotated[Caller, Depends(_require_right("supervise"))]
EquipmentManager = Annotated[Caller, Depends(_require_right("equip"))]
Administrator = Annotated[Caller, Depends(_require_right("administer"))]
