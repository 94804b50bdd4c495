"""These routes manage accounts, and let each person change their own password and tokens."""

from fastapi import APIRouter
from pydantic import BaseModel, Field

from ...errors import InputError
from ...lab.access import accounts, keys, login
from ...lab.access.roles import Account, StaffRole
from ...lab.state.unit_of_work import clean_text
from ...language.current import Language
from ...language.translation import tr
from ..callers import Administrator, Reader
from .bodies import Body, Receipt, receipt

router = APIRouter(tags=["accounts"])


class Secrets(Body):
    """A password or PIN that is left out stays as it is."""

    password: str | None = None
    pin: str | None = None


class NewAccount(Secrets):
    """A new account needs a unique name, its roles and a password. The PIN is optional."""

    name: str
    roles: list[StaffRole]


class AccountChange(Secrets):
    """These are the changes to an account. Fields that are left out stay as they are."""

    roles: list[StaffRole] | None = None
    active: bool | None = None
    new_badge: bool = Field(False, description="Issue a new badge, and disable the old one.")


class SecretsChange(Secrets):
    """Give your current password, with a new password, a new PIN or both."""

    current_password: str


class LanguageChoice(Body):
    """This is the language in which you want pages and messages."""

    language: Language


class NewToken(Body):
    """A new API token needs a label that says what it is for."""

    label: str = Field(min_length=1, max_length=60)


class Token(BaseModel):
    """This is a new API token. Send it in the header `Authorization: Bearer TOKEN`."""

    token: str = Field(description="The token is shown only this once.")


@router.get("/accounts")
def all_accounts(caller: Administrator) -> list[Account]:
    """List all accounts, including those that may no longer sign in."""
    with caller.read() as view:
        return list(view.state.accounts.values())


@router.post("/accounts")
def add_account(caller: Administrator, body: NewAccount) -> Receipt:
    """Create an account. `codes` in the response holds the code of its badge."""
    secrets = accounts.hash_secrets(body.password, body.pin)
    with caller.transaction() as work:
        account = accounts.add_account(work, {"name": body.name, "roles": body.roles}, secrets)
    return receipt(work, account.badge)


@router.patch("/accounts/{name:path}")
def change_account(caller: Administrator, name: str, body: AccountChange) -> Receipt:
    """Change an account's roles, password, PIN or badge, or whether it may sign in."""
    secrets = accounts.hash_secrets(body.password, body.pin)
    form = body.model_dump(include={"roles", "active"}, exclude_none=True)
    with caller.transaction() as work:
        account = accounts.change_account(work, work.state.account(name), form, body.new_badge)
        accounts.set_secrets(work, account, secrets, spare=caller.key.digest)
    return receipt(work)


@router.get("/me")
def me(caller: Reader) -> Account:
    """Return your own account."""
    return caller.account


@router.patch("/me")
def choose_language(caller: Reader, body: LanguageChoice) -> Receipt:
    """Set the language of your own account."""
    with caller.transaction() as work:
        accounts.change_account(work, work.state.account(caller.account.name), body.model_dump())
    return receipt(work)


@router.post("/me/secrets")
def change_secrets(caller: Reader, body: SecretsChange) -> Receipt:
    """Change your own password or PIN. A new password ends your other sessions."""
    login.check_credentials(caller.lab, caller.account.name, "password", body.current_password)
    if not (secrets := accounts.hash_secrets(body.password, body.pin)):
        raise InputError(tr("Give a new password or a new PIN."))
    with caller.transaction() as work:
        accounts.set_secrets(work, caller.account, secrets, spare=caller.key.digest)
    return receipt(work)


@router.post("/me/tokens")
def new_token(caller: Reader, body: NewToken) -> Token:
    """Create an API token, which has all the rights of your account.

    You must be signed in with your password, not with a badge or another token.
    """
    caller.require_password()
    with caller.lab.transaction(caller.account) as work:
        token = keys.issue_key(work, "token", clean_text(body.label))
    return Token(token=token)


@router.delete("/me/tokens/{token_id}")
def revoke_token(caller: Reader, token_id: str) -> Receipt:
    """Revoke one of your own API tokens."""
    with caller.transaction() as work:
        keys.revoke_token(work, token_id)
    return receipt(work)


@router.post("/lock", status_code=204)
def lock(caller: Reader) -> None:
    """Lock this browser's session. Anyone can then sign in there with a badge and its PIN."""
    keys.lock_session(caller.lab, caller.key)


@router.post("/logout", status_code=204)
def logout(caller: Reader) -> None:
    """End this browser's session. An API token is not affected."""
    keys.sign_out(caller.lab, caller.key)
