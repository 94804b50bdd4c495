"""Sessions, API tokens and the one-time link. Only their SHA-256 is stored.

They go by the wall clock, even in a training lab.
"""

import hashlib
import secrets
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Literal

from sqlalchemy import Connection, bindparam, delete, insert, select, update

from ...errors import LabError, NotAllowedError, NotFoundError
from ...language.translation import tr
from ...models.ledger import stamp
from ...models.tables import KeyRow
from ..act import Act
from ..live import Lab
from ..roles import Account
from ..settings import LabSettings
from ..view import View

Purpose = Literal["password", "badge", "token", "invitation"]
# A browser in which somebody gave a password stays a shared bench for this long after its last use.
BENCH_KNOWN = timedelta(days=30)
_INVITATION_HOLDS = timedelta(days=1)
# Noting each request would cost each a second commit.
_NOTED_EVERY = timedelta(seconds=20)
_LOCKED = "locked"
_TOKEN_ID = 12
_KEY = select(KeyRow.purpose, KeyRow.account, KeyRow.label, KeyRow.seen_at).where(
    KeyRow.digest == bindparam("digest")
)


@dataclass(frozen=True)
class Key:
    digest: str
    purpose: Purpose
    account: Account
    locked: bool
    csrf_token: str


def digest_of(secret: str) -> str:
    return hashlib.sha256(secret.encode(errors="replace")).hexdigest()


def issue(act: Act, purpose: Purpose, label: str | None = None) -> str:
    """To the one who acts. The ledger notes it, and so each sign-in."""
    secret = _keep(act.connection, purpose, act.who.name, act.wall_time, label)
    body = {"digest": digest_of(secret), "purpose": purpose, "label": label}
    act.write(None, ("key", "issued"), act.who.name, body)
    return secret


def _keep(
    connection: Connection, purpose: Purpose, account: str, now: datetime, label: str | None
) -> str:
    secret = secrets.token_urlsafe(32)
    row = {"purpose": purpose, "account": account, "label": label, "seen_at": stamp(now)}
    connection.execute(insert(KeyRow), {"digest": digest_of(secret), **row})
    forgotten = (KeyRow.purpose != "token", KeyRow.seen_at < stamp(now - BENCH_KNOWN))
    connection.execute(delete(KeyRow).where(*forgotten))
    return secret


def presented(
    lab: Lab, secret: str, as_token: bool, is_activity: bool
) -> tuple[Key | None, LabSettings]:
    with lab.looking() as view:
        return _key(lab, view, secret, as_token, is_activity), view.register.settings


def _key(lab: Lab, view: View, secret: str, as_token: bool, is_activity: bool) -> Key | None:
    digest = digest_of(secret)
    row = view.connection.execute(_KEY, {"digest": digest}).first()
    if row is None or row.purpose not in (("token",) if as_token else ("password", "badge")):
        return None
    account = view.register.account(row.account)
    unused = view.wall_time - datetime.fromisoformat(row.seen_at)
    if view.register.ended_by_closing(account, digest) or (not as_token and unused > BENCH_KNOWN):
        return None
    idle = unused > timedelta(minutes=view.register.settings.idle_min) + _NOTED_EVERY
    locked = not as_token and (idle or row.label == _LOCKED)
    # A last use that lies ahead, as the clock was set back, would keep the page from locking.
    if not locked and ((is_activity and unused > _NOTED_EVERY) or unused < -_NOTED_EVERY):
        # On a full disk, people can still read.
        with suppress(LabError):
            _set(lab, digest, seen_at=stamp(view.wall_time))
    return Key(digest, row.purpose, account, locked, digest_of(f"csrf {secret}"))


def lock(lab: Lab, key: Key) -> None:
    if key.purpose != "token":
        _set(lab, key.digest, label=_LOCKED)


def sign_out(lab: Lab, key: Key) -> None:
    if key.purpose != "token":
        with lab.database.writing() as connection:
            end(connection, key)


def _set(lab: Lab, digest: str, **cells: str) -> None:
    with lab.database.writing() as connection:
        connection.execute(update(KeyRow).where(KeyRow.digest == digest).values(cells))


def end(connection: Connection, key: Key) -> None:
    connection.execute(delete(KeyRow).where(KeyRow.digest == key.digest))


def invite(lab: Lab) -> str:
    """The key to a link that makes one administrator. An earlier link no longer works."""
    with lab.looking() as view, lab.database.writing() as connection:
        connection.execute(delete(KeyRow).where(KeyRow.purpose == "invitation"))
        return _keep(connection, "invitation", "", view.wall_time, None)


def require_invitation(view: View, secret: str) -> None:
    row = view.connection.execute(_KEY, {"digest": digest_of(secret)}).first()
    expired = row and row.seen_at < stamp(view.wall_time - _INVITATION_HOLDS)
    if row is None or row.purpose != "invitation" or expired:
        raise NotAllowedError(tr("This link has been used, or has expired."))


def use_invitation(act: Act, secret: str) -> None:
    require_invitation(act, secret)
    act.connection.execute(delete(KeyRow).where(KeyRow.purpose == "invitation"))


def tokens_of(view: View, account: Account) -> list[tuple[str, str | None, datetime]]:
    """Each one's id, label and last use."""
    own = select(KeyRow.digest, KeyRow.label, KeyRow.seen_at).where(
        KeyRow.account == account.name, KeyRow.purpose == "token"
    )
    rows = view.connection.execute(own.order_by(KeyRow.label))
    return [
        (digest[:_TOKEN_ID], label, datetime.fromisoformat(at))
        for digest, label, at in rows
        if not view.register.ended_by_closing(account, digest)
    ]


def revoke_token(act: Act, token_id: str) -> None:
    own = select(KeyRow.digest).where(KeyRow.account == act.who.name, KeyRow.purpose == "token")
    digest = next((d for d in act.connection.scalars(own) if d[:_TOKEN_ID] == token_id), None)
    if digest is None:
        raise NotFoundError(tr("You have no such token."))
    act.connection.execute(delete(KeyRow).where(KeyRow.digest == digest))
    act.write(None, ("key", "revoked"), act.who.name, {"digest": digest, "purpose": "token"})
