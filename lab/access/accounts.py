"""Add and change accounts, and set their passwords and PINs.

An account is never deleted, since records carry its name.
"""

import re
from collections.abc import Mapping
from hashlib import sha256
from typing import Any, Literal, NamedTuple

from argon2 import PasswordHasher
from sqlalchemy import delete, insert

from ...errors import InputError
from ...language.translation import tr
from ...models.tables import AttemptRow, KeyRow, SecretRow
from ...schemas.forms import form_error
from ...schemas.setting_forms import merge_settings
from ..codes import new_code
from ..state.unit_of_work import UnitOfWork
from .roles import Account

Purpose = Literal["password", "pin"]
HASHER = PasswordHasher()
_MIN_PASSWORD, _MAX_PASSWORD = 10, 200


class Secret(NamedTuple):
    """A secret is the hash of a password or a PIN."""

    purpose: Purpose
    hash: str


def hash_secrets(password: str | None, pin: str | None) -> list[Secret]:
    """Validate and hash the password and the PIN, skipping either if it is empty.

    Call this before the transaction begins: hashing is slow on purpose, and must not block the
    ledger.
    """
    if password and not _MIN_PASSWORD <= len(password) <= _MAX_PASSWORD:
        expected = tr("{low} to {high} characters", low=_MIN_PASSWORD, high=_MAX_PASSWORD)
        raise form_error([("password", expected)])
    if pin and not re.fullmatch("[0-9]{4,12}", pin):
        raise form_error([("pin", tr("4 to 12 digits"))])
    plain_texts: dict[Purpose, str | None] = {"password": password, "pin": pin}
    return [Secret(purpose, HASHER.hash(text)) for purpose, text in plain_texts.items() if text]


def add_account(work: UnitOfWork, form: Mapping[str, Any], secrets: list[Secret]) -> Account:
    """Add an account with a new badge. The name must be unique, and a password is required."""
    account = merge_settings(Account, {}, {**form, "badge": _new_badge(work)})
    if account.name.casefold() in work.state.accounts:
        raise form_error([("name", tr("a name that no other account has"))])
    if all(secret.purpose != "password" for secret in secrets):
        raise form_error([("password", tr("a value"))])
    work.write(None, ("account", "added"), account.name, account.model_dump(mode="json"))
    set_secrets(work, account, secrets)
    return account


def change_account(
    work: UnitOfWork, old: Account, form: Mapping[str, Any], new_badge: bool = False
) -> Account:
    """Store changes to an account, unless they would leave no administrator."""
    badge = _new_badge(work) if new_badge else old.badge
    account = merge_settings(Account, old.model_dump(), {**form, "name": old.name, "badge": badge})
    if account != old:
        work.write(None, ("account", "changed"), account.name, account.model_dump(mode="json"))
    # A one-time link names nobody, so the person who is leaving could still hold one.
    if old.active and not account.active:
        work.connection.execute(delete(KeyRow).where(KeyRow.purpose == "invitation"))
    if not any(other.may("administer") for other in work.state.accounts.values()):
        raise InputError(tr("The lab needs at least one administrator."))
    return account


def set_secrets(work: UnitOfWork, account: Account, secrets: list[Secret], spare: str = "") -> None:
    """Replace an account's password or PIN, and clear its failed attempts.

    A new password ends all of the account's sessions, except the one whose digest is `spare`.
    """
    execute, name = work.connection.execute, account.name
    for purpose, digest in secrets:
        execute(delete(SecretRow).where(SecretRow.account == name, SecretRow.purpose == purpose))
        execute(insert(SecretRow), {"account": name, "purpose": purpose, "hash": digest})
        execute(delete(AttemptRow).where(AttemptRow.name == f"{purpose} {name.casefold()}"))
        if purpose == "password":
            sessions = (KeyRow.account == name, KeyRow.purpose != "token", KeyRow.digest != spare)
            execute(delete(KeyRow).where(*sessions))
        work.write(None, (purpose, "set"), name, {"sha256": sha256(digest.encode()).hexdigest()})


def _new_badge(work: UnitOfWork) -> str:
    return new_code("K", {account.badge for account in work.state.accounts.values()})
