"""This module serves the pages on which the lab is set up."""

from fastapi import APIRouter, Request, Response

from ...flows.server.address import configured_address, read_address
from ...lab.access.keys import list_tokens
from ...lab.equipment.editing import FIXED_FIELDS
from ...lab.equipment.kinds import KINDS
from ...quality.monitoring.alerts import load_addresses
from ..callers import Administrator, Reader
from ..rendering import render

router = APIRouter()


@router.get("/equipment")
def equipment(caller: Reader, request: Request) -> Response:
    """Show all equipment by kind, with the forms that add and change it."""
    with caller.read() as view:
        return render(request, view, "equipment.html", kinds=KINDS, fixed_fields=FIXED_FIELDS)


@router.get("/accounts")
def accounts(caller: Administrator, request: Request) -> Response:
    """Show all accounts, with the forms that add and change them."""
    with caller.read() as view:
        return render(request, view, "accounts.html")


@router.get("/settings")
def settings(caller: Administrator, request: Request) -> Response:
    """Show the lab's settings, its alert addresses and the link to Prefect."""
    own_server = read_address(caller.lab.folder)
    prefect = configured_address(caller.lab.folder) or own_server
    servers = {"own_prefect": own_server, "prefect": prefect}
    alert_addresses = load_addresses(caller.lab.folder)
    with caller.read() as view:
        return render(request, view, "settings.html", addresses=alert_addresses, **servers)


@router.get("/me")
def me(caller: Reader, request: Request) -> Response:
    """Show the user's own badge, password form and API tokens."""
    with caller.read() as view:
        return render(request, view, "me.html", tokens=list_tokens(view, caller.account))
