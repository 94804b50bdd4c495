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
_INVITATION_LIFETIME = timedelta(days=1)
# Noting each request would cost each a second commit.
_LAST_USE_INTERVAL = timedelta(seconds=20)
_LOCKED = "locked"
_TOKEN_ID_LENGTH = 12
_KEY_BY_DIGEST = select(KeyRow.purpose, KeyRow.account, KeyRow.label, KeyRow.seen_at).where(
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


def issue(work: Act, purpose: Purpose, label: str | None = None) -> str:
    """To the one who acts. The ledger notes it, and so each sign-in."""
    secret = _insert_key(work.connection, purpose, work.who.name, work.wall_time, label)
    body = {"digest": digest_of(secret), "purpose": purpose, "label": label}
    work.write(None, ("key", "issued"), work.who.name, body)
    return secret


def _insert_key(
    connection: Connection, purpose: Purpose, account: str, now: datetime, label: str | None
) -> str:
    secret = secrets.token_urlsafe(32)
    row = {"purpose": purpose, "account": account, "label": label, "seen_at": stamp(now)}
    connection.execute(insert(KeyRow), {"digest": digest_of(secret), **row})
    expired = (KeyRow.purpose != "token", KeyRow.seen_at < stamp(now - BENCH_KNOWN))
    connection.execute(delete(KeyRow).where(*expired))
    return secret


def presented(
    lab: Lab, secret: str, as_token: bool, is_activity: bool
) -> tuple[Key | None, LabSettings]:
    with lab.looking() as view:
        return _find_key(lab, view, secret, as_token, is_activity), view.register.settings


def _find_key(lab: Lab, view: View, secret: str, as_token: bool, is_activity: bool) -> Key | None:
    digest = digest_of(secret)
    row = view.connection.execute(_KEY_BY_DIGEST, {"digest": digest}).first()
    if row is None or row.purpose not in (("token",) if as_token else ("password", "badge")):
        return None
    account = view.register.account(row.account)
    idle = view.wall_time - datetime.fromisoformat(row.seen_at)
    has_expired = not as_token and idle > BENCH_KNOWN
    if has_expired or view.register.ended_by_closing(account, digest):
        return None
    is_idle = idle > timedelta(minutes=view.register.settings.idle_min) + _LAST_USE_INTERVAL
    locked = not as_token and (is_idle or row.label == _LOCKED)
    # A last use that lies ahead, as the clock was set back, would keep the page from locking.
    if not locked and ((is_activity and idle > _LAST_USE_INTERVAL) or idle < -_LAST_USE_INTERVAL):
        # On a full disk, people can still read.
        with suppress(LabError):
            _update_key(lab, digest, seen_at=stamp(view.wall_time))
    return Key(digest, row.purpose, account, locked, digest_of(f"csrf {secret}"))


def lock(lab: Lab, key: Key) -> None:
    if key.purpose != "token":
        _update_key(lab, key.digest, label=_LOCKED)


def sign_out(lab: Lab, key: Key) -> None:
    if key.purpose != "token":
        with lab.database.writing() as connection:
            end(connection, key)


def _update_key(lab: Lab, digest: str, **values: str) -> None:
    with lab.database.writing() as connection:
        connection.execute(update(KeyRow).where(KeyRow.digest == digest).values(values))


def end(connection: Connection, key: Key) -> None:
    connection.execute(delete(KeyRow).where(KeyRow.digest == key.digest))


def invite(lab: Lab) -> str:
    """The key to a link that makes one administrator. An earlier link no longer works."""
    with lab.looking() as view, lab.database.writing() as connection:
        connection.execute(delete(KeyRow).where(KeyRow.purpose == "invitation"))
        return _insert_key(connection, "invitation", "", view.wall_time, None)


def require_invitation(view: View, secret: str) -> None:
    row = view.connection.execute(_KEY_BY_DIGEST, {"digest": digest_of(secret)}).first()
    expired = row and row.seen_at < stamp(view.wall_time - _INVITATION_LIFETIME)
    if row is None or row.purpose != "invitation" or expired:
        raise NotAllowedError(tr("This link has been used, or has expired."))


def use_invitation(work: Act, secret: str) -> None:
    require_invitation(work, secret)
    work.connection.execute(delete(KeyRow).where(KeyRow.purpose == "invitation"))


def tokens_of(view: View, account: Account) -> list[tuple[str, str | None, datetime]]:
    """Each one's id, label and last use."""
    query = select(KeyRow.digest, KeyRow.label, KeyRow.seen_at).where(
        KeyRow.account == account.name, KeyRow.purpose == "token"
    )
    rows = view.connection.execute(query.order_by(KeyRow.label))
    return [
        (digest[:_TOKEN_ID_LENGTH], label, datetime.fromisoformat(seen_at))
        for digest, label, seen_at in rows
        if not view.register.ended_by_closing(account, digest)
    ]


def revoke_token(work: Act, token_id: str) -> None:
    query = select(KeyRow.digest).where(KeyRow.account == work.who.name, KeyRow.purpose == "token")
    digests = work.connection.scalars(query)
    digest = next((d for d in digests if d[:_TOKEN_ID_LENGTH] == token_id), None)
    if digest is None:
        raise NotFoundError(tr("You have no such token."))
    work.connection.execute(delete(KeyRow).where(KeyRow.digest == digest))
    work.write(None, ("key", "revoked"), work.who.name, {"digest": digest, "purpose": "token"})
