"""This module serves the pages of daily work: the station, the board, items and freezers."""

from typing import Annotated

from fastapi import APIRouter, Query, Request, Response
from fastapi.responses import RedirectResponse

from ...flows.address import flows_are_running
from ...lab.bench.freezer import time_out
from ...lab.codes import as_scanned
from ...lab.equipment.kinds import thing_name
from ...lab.view import View
from ...lab.views.board import board
from ...lab.views.finding import search_items
from ...lab.views.freezers import box_map, freezers
from ...lab.views.story import story
from ...methods.wording import what_it_is
from ..api.items import Skip
from ..callers import Reader
from ..rendering import page

router = APIRouter()


@router.get("/")
def home(caller: Reader) -> Response:
    """Redirect to the station, the board or, in a lab with no equipment, the equipment page."""
    with caller.looking() as view:
        unequipped = caller.who.may("equip") and not view.register.things
    start = "/equipment" if unequipped else "/station" if caller.who.may("work") else "/board"
    return RedirectResponse(start, 303)


@router.get("/station")
def station(caller: Reader, request: Request, code: str = "") -> Response:
    """Show the scan station, with the item or equipment of this code selected."""
    with caller.looking() as view:
        return page(request, view, "station.html", code=code)


@router.get("/board")
def the_board(caller: Reader, request: Request) -> Response:
    """Show the tasks that are overdue, ready or waiting."""
    running = flows_are_running(caller.lab.folder)
    with caller.looking() as view:
        return page(request, view, "board.html", columns=board(view), flows_running=running)


@router.get("/items")
def items(caller: Reader, request: Request, q: str = "", skip: Skip = 0) -> Response:
    """Show the items that match the search text. An exact code leads straight to its item."""
    with caller.looking() as view:
        listing = search_items(view, q, skip=skip)
        if listing.total == 1 and listing.rows and listing.rows[0].code == as_scanned(q):
            return RedirectResponse(f"/items/{listing.rows[0].code}", 303)
        return page(request, view, "items.html", listing=listing, q=q)


@router.get("/items/{code}")
def item(caller: Reader, request: Request, code: str) -> Response:
    """Show an item's history and details, with the forms that act on it."""
    with caller.looking() as view:
        tracked = view.item(code)
        lines, thawed = story(tracked), time_out(tracked, view.now)
        return page(request, view, "item.html", tracked=tracked, lines=lines, thawed=thawed)


@router.get("/freezers")
def freezer_map(
    caller: Reader, request: Request, box: str = "", q: str = "", skip: Skip = 0
) -> Response:
    """Show the freezers, the map of one box, and a search of the frozen items."""
    with caller.looking() as view:
        boxes = view.register.in_use("box")
        selected = next((b for b in boxes if b.code == box), boxes[0] if boxes else None)
        return page(
            request,
            view,
            "freezers.html",
            freezers=freezers(view),
            box=selected,
            rows=box_map(view, selected) if selected else [],
            listing=search_items(view, q, frozen=True, skip=skip),
            q=q,
        )


@router.get("/labels")
def labels(
    caller: Reader,
    request: Request,
    campaign: str = "",
    code: Annotated[list[str] | None, Query()] = None,
) -> Response:
    """Show the form that prints labels for these codes, or for all items of a campaign."""
    with caller.looking() as view:
        codes = list(code or [])
        if campaign:
            stored = view.campaign(campaign)
            codes += [stored.codes[name] for name in stored.records.item]
        return page(request, view, "labels.html", choices=_label_choices(view, codes))


def _label_choices(view: View, codes: list[str]) -> list[tuple[str, str, str, int, bool]]:
    """Return each code with its name, its kind, its print count, and whether it is ticked."""
    state, choices = view.register, []
    for code in codes:
        if equipment := state.things.get(code):
            slots = [state.things[slot] for slot in equipment.slots] if len(codes) == 1 else []
            choices += [
                (part.code, part.name, thing_name(part.kind), 0, part is equipment)
                for part in (equipment, *slots)
            ]
        else:
            tracked = view.item(code)
            prints = tracked.stored.prints[tracked.name]
            is_ticked = not prints or len(codes) == 1
            choices.append((code, tracked.name, what_it_is(tracked.item), prints, is_ticked))
    return choices
