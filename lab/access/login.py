"""Sign people in by password, or by badge and PIN, with a limit on guesses."""

from datetime import datetime, timedelta
from functools import cache

from argon2.exceptions import VerificationError
from sqlalchemy import delete, insert, select

from ...errors import NotAllowedError
from ...language.phrases import format_duration
from ...language.translation import tr
from ...models.ledger import format_timestamp
from ...models.tables import AttemptRow, SecretRow
from ..state.lab import Lab
from . import keys
from .accounts import HASHER, Purpose
from .roles import Account

_FREE_GUESSES = 5
# The pause doubles with each further guess, so that a PIN cannot be found by trying.
_FIRST_PAUSE, _MAX_DOUBLINGS = timedelta(minutes=1), 10
_ATTEMPTS_EXPIRE_AFTER = timedelta(days=7)


def sign_in(lab: Lab, name: str, password: str, previous: keys.Key | None) -> str:
    """Check the password, and return the secret of a session that replaces `previous`."""
    account = check_credentials(lab, name, "password", password)
    return _start_session(lab, account, "password", previous)


def sign_in_by_badge(lab: Lab, badge: str, pin: str, previous: keys.Key | None) -> str:
    """Check the badge and PIN, and return the secret of a new session.

    A PIN is short, so it works only in a browser in which someone has already given a password.
    """
    if previous is None:
        raise NotAllowedError(tr("Sign in with a password once. Then badges work here."))
    with lab.read() as view:
        owner = view.state.find_by_badge(badge)
    account = check_credentials(lab, owner.name if owner else badge, "pin", pin)
    return _start_session(lab, account, "badge", previous)


def check_credentials(lab: Lab, name: str, purpose: Purpose, secret: str) -> Account:
    """Return the active account with this name and password or PIN.

    Raise NotAllowedError if they are wrong, or if there have been too many wrong guesses.
    """
    attempt = f"{purpose} {name.strip().casefold()}"
    with lab.read() as view:
        account = view.state.accounts.get(name.strip().casefold())
        query = select(SecretRow.hash).where(SecretRow.account == (account.name if account else ""))
        stored_hash = view.connection.scalar(query.where(SecretRow.purpose == purpose))
        if purpose == "pin" and account and view.state.predates_closing(account, purpose):
            stored_hash = None
    # The guess is counted before it is checked, so that parallel guesses count too.
    _count_attempt(lab, attempt, view.wall_time)
    if not (_matches(stored_hash, secret) and account and account.active):
        if purpose == "pin":
            raise NotAllowedError(tr("Wrong badge or PIN."))
        raise NotAllowedError(tr("Wrong name or password."))
    with lab.database.writing() as connection:
        connection.execute(delete(AttemptRow).where(AttemptRow.name == attempt))
    return account


def _count_attempt(lab: Lab, attempt: str, now: datetime) -> None:
    """Count a guess, or raise NotAllowedError if the pause after the last is not over."""
    with lab.database.writing() as connection:
        query = select(AttemptRow.count, AttemptRow.last_at).where(AttemptRow.name == attempt)
        count, last_at = connection.execute(query).first() or (0, format_timestamp(now))
        if count >= _FREE_GUESSES:
            pause = _FIRST_PAUSE * 2 ** min(count - _FREE_GUESSES, _MAX_DOUBLINGS)
            if (remaining := datetime.fromisoformat(last_at) + pause - now) > timedelta():
                wait = format_duration(remaining + timedelta(seconds=1))
                raise NotAllowedError(tr("Too many wrong tries. Wait {wait}.", wait=wait))
        stale = AttemptRow.last_at < format_timestamp(now - _ATTEMPTS_EXPIRE_AFTER)
        connection.execute(delete(AttemptRow).where((AttemptRow.name == attempt) | stale))
        row = {"name": attempt, "count": count + 1, "last_at": format_timestamp(now)}
        connection.execute(insert(AttemptRow), row)


def _matches(stored_hash: str | None, secret: str) -> bool:
    try:
        # The decoy makes an unknown name take as long as a known one.
        return HASHER.verify(stored_hash or _decoy_hash(), secret) and stored_hash is not None
    except VerificationError:
        return False


@cache
def _decoy_hash() -> str:
    return HASHER.hash("")


def _start_session(
    lab: Lab, account: Account, purpose: keys.Purpose, previous: keys.Key | None
) -> str:
    with lab.transaction(account) as work:
        if previous is not None:
            keys.delete_key(work.connection, previous)
        return keys.issue_key(work, purpose)
