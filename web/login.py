"""This module serves the sign-in page, and the one-time link that creates an administrator."""

import re

from fastapi import APIRouter, Request, Response
from fastapi.responses import JSONResponse
from pydantic import Field

from ..lab.access import accounts, keys
from ..lab.access.login import sign_in, sign_in_by_badge
from ..lab.access.roles import Account
from ..lab.codes import normalise_scan
from ..lab.lab_setup import change_settings
from ..lab.state.lab import Lab
from ..language.current import Language
from ..schemas.setting_forms import merge_settings
from .api.bodies import Body
from .guard import cookie_name
from .rendering import render

router = APIRouter()


class PasswordLogin(Body):
    """A person signs in with a name and a password."""

    name: str = Field(max_length=200)
    password: str


class BadgeLogin(Body):
    """A person at a shared bench signs in with a badge and a PIN."""

    badge: str = Field(max_length=200)
    pin: str


class FirstAccount(PasswordLogin):
    """This form creates an administrator and, in a new lab, gives the first settings."""

    key: str
    lab: str | None = None
    timezone: str | None = None
    language: Language | None = None


@router.get("/login")
def login_page(request: Request, next: str = "/") -> Response:  # noqa: A002
    """Show the sign-in page, which leads on to `next` if that is one of our own pages."""
    # Accept only a local path, since anything else could redirect to another site.
    own_page = next if re.fullmatch(r"/(?![/\\])[!-~]*", next) else "/"
    with request.app.state.lab.read() as view:
        return render(request, view, "login.html", next=own_page)


@router.post("/login")
def login(request: Request, body: PasswordLogin) -> Response:
    """Sign in with a password, and set the session cookie."""
    secret = sign_in(request.app.state.lab, body.name, body.password, _session(request))
    return _cookie_response(request, secret)


@router.post("/login/badge")
def login_by_badge(request: Request, body: BadgeLogin) -> Response:
    """Sign in with a badge and its PIN, and set the session cookie."""
    lab, badge = request.app.state.lab, normalise_scan(body.badge)
    return _cookie_response(request, sign_in_by_badge(lab, badge, body.pin, _session(request)))


@router.get("/setup")
def setup_page(request: Request, key: str = "") -> Response:
    """Show the form behind the one-time link, if its key is valid."""
    with request.app.state.lab.read() as view:
        keys.require_invitation(view, key)
        return render(request, view, "setup.html", invitation=key)


@router.post("/setup")
def setup(request: Request, body: FirstAccount) -> Response:
    """Use up the one-time link to create an administrator, and sign that person in."""
    lab: Lab = request.app.state.lab
    with lab.read() as view:
        keys.require_invitation(view, body.key)
    # The first person has to be able to do everything: there may never be a second.
    roles = ["administrator"] if view.state.accounts else ["administrator", "quality-manager"]
    form = {"name": body.name, "roles": roles}
    secrets = accounts.hash_secrets(body.password, None)
    with lab.transaction(merge_settings(Account, {}, form)) as work:
        keys.use_invitation(work, body.key)
        if not work.state.accounts:
            lab_form = {"name": body.lab, "timezone": body.timezone, "language": body.language}
            change_settings(work, lab_form)
        accounts.add_account(work, form, secrets)
        secret = keys.issue_key(work, "password")
    return _cookie_response(request, secret)


def _session(request: Request) -> keys.Key | None:
    key: keys.Key | None = request.state.key
    return None if key is None or key.purpose == "token" else key


def _cookie_response(request: Request, secret: str) -> Response:
    response = JSONResponse({"signed_in": True})
    response.set_cookie(
        cookie_name(request.app.state.lab),
        secret,
        max_age=int(keys.SESSION_LIFETIME.total_seconds()),
        httponly=True,
        samesite="lax",
        secure=request.url.scheme == "https",
    )
    return response
