"""This module serves the pages of daily work: the station, the board, items and freezers."""

from typing import Annotated

from fastapi import APIRouter, Query, Request, Response
from fastapi.responses import RedirectResponse

from ...flows.server.address import flows_are_running
from ...lab.bench.freezer import time_thawed
from ...lab.codes import normalise_scan
from ...lab.equipment.kinds import equipment_kind_name
from ...lab.state.view import LabView
from ...lab.views.board import build_board
from ...lab.views.freezers import box_map, list_freezers
from ...lab.views.item_history import history_lines
from ...lab.views.search import search_items
from ...methods.wording import describe_item
from ..api.items import Skip
from ..callers import Reader
from ..rendering import render

router = APIRouter()


@router.get("/")
def home(caller: Reader) -> Response:
    """Redirect to the station, the board or, in a lab with no equipment, the equipment page."""
    with caller.read() as view:
        unequipped = caller.account.may("equip") and not view.state.equipment
    start = "/equipment" if unequipped else "/station" if caller.account.may("work") else "/board"
    return RedirectResponse(start, 303)


@router.get("/station")
def station(caller: Reader, request: Request, code: str = "") -> Response:
    """Show the scan station, with the item or equipment of this code selected."""
    with caller.read() as view:
        return render(request, view, "station.html", code=code)


@router.get("/board")
def the_board(caller: Reader, request: Request) -> Response:
    """Show the tasks that are overdue, ready or waiting."""
    running = flows_are_running(caller.lab.folder)
    with caller.read() as view:
        return render(request, view, "board.html", columns=build_board(view), flows_running=running)


@router.get("/items")
def items(caller: Reader, request: Request, q: str = "", skip: Skip = 0) -> Response:
    """Show the items that match the search text. An exact code leads straight to its item."""
    with caller.read() as view:
        listing = search_items(view, q, skip=skip)
        if listing.total == 1 and listing.rows and listing.rows[0].code == normalise_scan(q):
            return RedirectResponse(f"/items/{listing.rows[0].code}", 303)
        return render(request, view, "items.html", listing=listing, q=q)


@router.get("/items/{code}")
def item(caller: Reader, request: Request, code: str) -> Response:
    """Show an item's history and details, with the forms that act on it."""
    with caller.read() as view:
        tracked = view.item(code)
        lines, thawed = history_lines(tracked), time_thawed(tracked, view.now)
        return render(request, view, "item.html", tracked=tracked, lines=lines, thawed=thawed)


@router.get("/freezers")
def freezer_map(
    caller: Reader, request: Request, box: str = "", q: str = "", skip: Skip = 0
) -> Response:
    """Show the freezers, the map of one box, and a search of the frozen items."""
    with caller.read() as view:
        boxes = view.state.in_use("box")
        selected = next((b for b in boxes if b.code == box), boxes[0] if boxes else None)
        freezers, rows = list_freezers(view), box_map(view, selected) if selected else []
        search = {"listing": search_items(view, q, frozen=True, skip=skip), "q": q}
        values = {"freezers": freezers, "box": selected, "rows": rows}
        return render(request, view, "freezers.html", **values, **search)


@router.get("/labels")
def labels(
    caller: Reader,
    request: Request,
    campaign: str = "",
    code: Annotated[list[str] | None, Query()] = None,
) -> Response:
    """Show the form that prints labels for these codes, or for all items of a campaign."""
    with caller.read() as view:
        codes = list(code or [])
        if campaign:
            stored = view.campaign(campaign)
            codes += [stored.codes[name] for name in stored.records.item]
        return render(request, view, "labels.html", choices=_label_choices(view, codes))


def _label_choices(view: LabView, codes: list[str]) -> list[tuple[str, str, str, int, bool]]:
    """Return each code with its name, its kind, its print count, and whether it is ticked."""
    state, choices = view.state, []
    for code in codes:
        if equipment := state.equipment.get(code):
            slots = [state.equipment[slot] for slot in equipment.slots] if len(codes) == 1 else []
            choices += [
                (part.code, part.name, equipment_kind_name(part.kind), 0, part is equipment)
                for part in (equipment, *slots)
            ]
        else:
            tracked = view.item(code)
            prints = tracked.stored.print_counts[tracked.name]
            is_ticked = not prints or len(codes) == 1
            choices.append((code, tracked.name, describe_item(tracked.item), prints, is_ticked))
    return choices
