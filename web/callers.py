"""What a route gets: the lab, and a caller who has the right that the route names."""

from collections.abc import Awaitable, Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import Annotated

from fastapi import Depends, Header, Request

from ..errors import NotAllowedError
from ..lab.access.keys import Key, digest_of
from ..lab.act import Act
from ..lab.live import Lab
from ..lab.roles import Account, Right
from ..lab.view import View
from ..language.translation import tr
from ..station.balances import Balances

_REQUEST_ID_LENGTH = 20


@dataclass(frozen=True)
class Caller:
    lab: Lab
    balances: Balances
    key: Key
    idempotency_key: str | None
    # Of the path and the body: a key that a program uses twice must not swallow its second reading.
    content: str

    @property
    def who(self) -> Account:
        return self.key.account

    @property
    def request(self) -> str | None:
        return self.request_for(self.content)

    def request_for(self, content: str) -> str | None:
        parts = (self.who.name, self.idempotency_key, content)
        return digest_of(repr(parts))[:_REQUEST_ID_LENGTH] if self.idempotency_key else None

    def looking(self) -> AbstractContextManager[View]:
        return self.lab.looking()

    def acting(self) -> AbstractContextManager[Act]:
        return self.lab.acting(self.who, self.request)

    def require_password(self) -> None:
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
Equipper = Annotated[Caller, Depends(_require_right("equip"))]
Administrator = Annotated[Caller, Depends(_require_right("administer"))]
