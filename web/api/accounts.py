"""Accounts, and what each person may change of their own."""

from fastapi import APIRouter
from pydantic import BaseModel, Field

from ...errors import InputError
from ...lab.access import accounts, keys, signing_in
from ...lab.act import plain_text
from ...lab.roles import Account, StaffRole
from ...language.current import Language
from ...language.translation import tr
from ..callers import Administrator, Reader
from .bodies import Body, Done, done

router = APIRouter(tags=["accounts"])


class Secrets(Body):
    password: str | None = None
    pin: str | None = None


class NewAccount(Secrets):
    name: str
    roles: list[StaffRole]


class AccountChange(Secrets):
    roles: list[StaffRole] | None = None
    active: bool | None = None
    new_badge: bool = Field(False, description="The old one stops working.")


class OwnSecrets(Secrets):
    current_password: str


class OwnLanguage(Body):
    language: Language


class NewToken(Body):
    label: str = Field(min_length=1, max_length=60)


class Token(BaseModel):
    token: str = Field(description="Shown this once.")


@router.get("/accounts")
def all_accounts(caller: Administrator) -> list[Account]:
    with caller.looking() as view:
        return list(view.register.accounts.values())


@router.post("/accounts")
def add_account(caller: Administrator, body: NewAccount) -> Done:
    secrets = accounts.hashed(body.password, body.pin)
    with caller.acting() as work:
        account = accounts.add_account(work, {"name": body.name, "roles": body.roles}, secrets)
    return done(work, account.badge)


@router.patch("/accounts/{name:path}")
def change_account(caller: Administrator, name: str, body: AccountChange) -> Done:
    secrets = accounts.hashed(body.password, body.pin)
    form = body.model_dump(include={"roles", "active"}, exclude_none=True)
    with caller.acting() as work:
        account = accounts.change_account(work, work.register.account(name), form, body.new_badge)
        accounts.set_secrets(work, account, secrets, spare=caller.key.digest)
    return done(work)


@router.get("/me")
def me(caller: Reader) -> Account:
    return caller.who


@router.patch("/me")
def choose_language(caller: Reader, body: OwnLanguage) -> Done:
    with caller.acting() as work:
        accounts.change_account(work, work.register.account(caller.who.name), body.model_dump())
    return done(work)


@router.post("/me/secrets")
def change_secrets(caller: Reader, body: OwnSecrets) -> Done:
    signing_in.prove(caller.lab, caller.who.name, "password", body.current_password)
    if not (secrets := accounts.hashed(body.password, body.pin)):
        raise InputError(tr("Give a new password or a new PIN."))
    with caller.acting() as work:
        accounts.set_secrets(work, caller.who, secrets, spare=caller.key.digest)
    return done(work)


@router.post("/me/tokens")
def new_token(caller: Reader, body: NewToken) -> Token:
    """A token acts as its account does. Only a session begun with the password can make one."""
    caller.require_password()
    with caller.lab.acting(caller.who) as work:
        token = keys.issue(work, "token", plain_text(body.label))
    return Token(token=token)


@router.delete("/me/tokens/{token_id}")
def revoke_token(caller: Reader, token_id: str) -> Done:
    with caller.acting() as work:
        keys.revoke_token(work, token_id)
    return done(work)


@router.post("/lock", status_code=204)
def lock(caller: Reader) -> None:
    """The browser stays a shared bench, where a badge and its PIN sign in."""
    keys.lock(caller.lab, caller.key)


@router.post("/logout", status_code=204)
def logout(caller: Reader) -> None:
    keys.sign_out(caller.lab, caller.key)
