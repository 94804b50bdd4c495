"""Issue and check keys: sessions, API tokens and the one-time invitation link.

Only a key's SHA-256 is stored. Keys expire by the wall clock, even in a training lab.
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
from ...models.ledger import format_timestamp
from ...models.tables import KeyRow
from ..settings import LabSettings
from ..state.lab import Lab
from ..state.unit_of_work import UnitOfWork
from ..state.view import LabView
from .roles import Account

Purpose = Literal["password", "badge", "token", "invitation"]
# After a password sign-in, a browser accepts badges for this long after its last use.
SESSION_LIFETIME = timedelta(days=30)
_INVITATION_LIFETIME = timedelta(days=1)
# A key's last use is stored only this often, to spare most requests a second commit.
_LAST_USE_INTERVAL = timedelta(seconds=20)
_LOCKED = "locked"
_TOKEN_ID_LENGTH = 12
_KEYS = select(KeyRow.digest, KeyRow.purpose, KeyRow.account, KeyRow.label, KeyRow.seen_at)
_KEY_BY_DIGEST = _KEYS.where(KeyRow.digest == bindparam("digest"))
_TOKENS = _KEYS.where(KeyRow.purpose == "token").order_by(KeyRow.label)


@dataclass(frozen=True)
class Key:
    """A key is a valid session or API token, with the account that it belongs to."""

    digest: str
    purpose: Purpose
    account: Account
    locked: bool
    csrf_token: str


def digest_of(secret: str) -> str:
    """Return the SHA-256 of a secret, in hexadecimal."""
    return hashlib.sha256(secret.encode(errors="replace")).hexdigest()


def issue_key(work: UnitOfWork, purpose: Purpose, label: str | None = None) -> str:
    """Issue a key to the transaction's account, and return its secret.

    The ledger records each key, and therefore each sign-in.
    """
    secret = _insert_key(work.connection, purpose, work.account.name, work.wall_time, label)
    body = {"digest": digest_of(secret), "purpose": purpose, "label": label}
    work.write(None, ("key", "issued"), work.account.name, body)
    return secret


def _insert_key(
    connection: Connection, purpose: Purpose, account: str, now: datetime, label: str | None
) -> str:
    secret = secrets.token_urlsafe(32)
    row = {"purpose": purpose, "account": account, "label": label, "seen_at": format_timestamp(now)}
    connection.execute(insert(KeyRow), {"digest": digest_of(secret), **row})
    expired = (KeyRow.purpose != "token", KeyRow.seen_at < format_timestamp(now - SESSION_LIFETIME))
    connection.execute(delete(KeyRow).where(*expired))
    return secret


def authenticate(
    lab: Lab, secret: str, as_token: bool, is_activity: bool
) -> tuple[Key | None, LabSettings]:
    """Return the key for this secret (None if it is invalid), and the lab's settings.

    A request that `is_activity` postpones the idle lock of its session.
    """
    with lab.read() as view:
        return _find_key(lab, view, secret, as_token, is_activity), view.state.settings


def _find_key(
    lab: Lab, view: LabView, secret: str, as_token: bool, is_activity: bool
) -> Key | None:
    digest = digest_of(secret)
    row = view.connection.execute(_KEY_BY_DIGEST, {"digest": digest}).first()
    if row is None or row.purpose not in (("token",) if as_token else ("password", "badge")):
        return None
    account = view.state.account(row.account)
    idle = view.wall_time - datetime.fromisoformat(row.seen_at)
    has_expired = not as_token and idle > SESSION_LIFETIME
    if has_expired or view.state.predates_closing(account, digest):
        return None
    is_idle = idle > timedelta(minutes=view.state.settings.idle_min) + _LAST_USE_INTERVAL
    locked = not as_token and (is_idle or row.label == _LOCKED)
    # If the clock was set back, a last use in the future would keep the page from locking.
    if not locked and ((is_activity and idle > _LAST_USE_INTERVAL) or idle < -_LAST_USE_INTERVAL):
        # A failed write is ignored, so that people can still read when the disk is full.
        with suppress(LabError):
            _update_key(lab, digest, seen_at=format_timestamp(view.wall_time))
    return Key(digest, row.purpose, account, locked, digest_of(f"csrf {secret}"))


def lock_session(lab: Lab, key: Key) -> None:
    """Lock a session until someone signs in again. A token is left unchanged."""
    if key.purpose != "token":
        _update_key(lab, key.digest, label=_LOCKED)


def sign_out(lab: Lab, key: Key) -> None:
    """End a session. A token is left unchanged."""
    if key.purpose != "token":
        with lab.database.writing() as connection:
            delete_key(connection, key)


def _update_key(lab: Lab, digest: str, **values: str) -> None:
    with lab.database.writing() as connection:
        connection.execute(update(KeyRow).where(KeyRow.digest == digest).values(values))


def delete_key(connection: Connection, key: Key) -> None:
    """Delete a key, so that its secret no longer works."""
    connection.execute(delete(KeyRow).where(KeyRow.digest == key.digest))


def invite(lab: Lab) -> str:
    """Return the secret of a one-time link that creates an administrator.

    Any earlier link stops working.
    """
    with lab.read() as view, lab.database.writing() as connection:
        connection.execute(delete(KeyRow).where(KeyRow.purpose == "invitation"))
        return _insert_key(connection, "invitation", "", view.wall_time, None)


def require_invitation(view: LabView, secret: str) -> None:
    """Raise NotAllowedError unless the secret belongs to an unused, unexpired link."""
    row = view.connection.execute(_KEY_BY_DIGEST, {"digest": digest_of(secret)}).first()
    expired = row and row.seen_at < format_timestamp(view.wall_time - _INVITATION_LIFETIME)
    if row is None or row.purpose != "invitation" or expired:
        raise NotAllowedError(tr("This link has been used, or has expired."))


def use_invitation(work: UnitOfWork, secret: str) -> None:
    """Check an invitation's secret, and delete the invitation."""
    require_invitation(work, secret)
    work.connection.execute(delete(KeyRow).where(KeyRow.purpose == "invitation"))


def list_tokens(view: LabView, account: Account) -> list[tuple[str, str | None, datetime]]:
    """Return the id, label and last use of each of an account's API tokens."""
    return [
        (row.digest[:_TOKEN_ID_LENGTH], row.label, datetime.fromisoformat(row.seen_at))
        for row in view.connection.execute(_TOKENS.where(KeyRow.account == account.name))
        if not view.state.predates_closing(account, row.digest)
    ]


def revoke_token(work: UnitOfWork, token_id: str) -> None:
    """Revoke one of the API tokens of the transaction's account."""
    rows = work.connection.execute(_TOKENS.where(KeyRow.account == work.account.name))
    digest = next((row.digest for row in rows if row.digest[:_TOKEN_ID_LENGTH] == token_id), None)
    if digest is None:
        raise NotFoundError(tr("You have no such token."))
    work.connection.execute(delete(KeyRow).where(KeyRow.digest == digest))
    work.write(None, ("key", "revoked"), work.account.name, {"digest": digest, "purpose": "token"})
