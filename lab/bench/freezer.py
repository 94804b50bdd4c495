"""Find free freezer slots, take items out, and set how long they are kept."""

from dataclasses import replace
from datetime import date, datetime, timedelta
from itertools import dropwhile

from sqlalchemy import select

from ...errors import InputError
from ...language.translation import tr
from ...models.tables import StandingRow
from ..equipment.kinds import Equipment
from ..state.history import Whereabouts
from ..state.tracked_item import TrackedItem
from ..state.unit_of_work import UnitOfWork, require_reason
from ..state.view import LabView
from .steps import end_treatment


def free_slots(view: LabView, place: Equipment) -> list[Equipment]:
    """Return the free slots of a freezer, box or slot, in the order of filling."""
    boxes = view.state.in_use("box", place.code) if place.kind == "freezer" else [place]
    codes = [code for box in boxes for code in box.slots or (box.code,)]
    query = select(StandingRow.slot).where(StandingRow.slot.in_(codes))
    taken = set(view.connection.scalars(query))
    return [view.state.equipment[code] for code in codes if code not in taken]


def take_out(work: UnitOfWork, tracked: TrackedItem) -> None:
    """Record that an item was taken out of the freezer."""
    if tracked.whereabouts.state != "frozen":
        raise InputError(tr("{item} is not in a freezer.", item=tracked.name))
    end_treatment(work, tracked)
    work.move(tracked, "taken-out", Whereabouts(keep_until=tracked.whereabouts.keep_until))


def retention_date(tracked: TrackedItem) -> str | None:
    """Return the item's retention date in ISO 8601, or None if it has none.

    Voiding the move that set the date does not shorten it.
    """
    until = ""
    for event in tracked.history.events:
        if (event.kind, event.verb) == ("item", "recorded"):
            until = ""
        elif event.kind == "whereabouts":
            event_until = event.body.get("keep_until", "")
            until = event_until if event.verb == "kept" else max(until, event_until)
    return until or None


def set_retention_date(
    work: UnitOfWork, tracked: TrackedItem, until: date, reason: str | None
) -> None:
    """Set an item's retention date. Only a quality manager may shorten it."""
    tracked.require_present()
    today = work.now.astimezone(work.state.settings.zone).date()
    # An early date set before freezing would replace the default, so it counts as shortening.
    default_until = today + timedelta(days=work.state.settings.keep_days)
    earliest = retention_date(tracked) or (default_until.isoformat() if tracked.due else "")
    if until.isoformat() < earliest:
        work.account.require("supervise")
    whereabouts = replace(tracked.whereabouts, keep_until=until.isoformat())
    if whereabouts != tracked.whereabouts or whereabouts.keep_until != retention_date(tracked):
        work.move(tracked, "kept", whereabouts, require_reason(reason))


def time_thawed(tracked: TrackedItem, now: datetime) -> timedelta | None:
    """Return the total time that an item has spent thawing in the lab.

    Return None if it was never frozen.
    """
    all_moves = tracked.history.valid_events("whereabouts")
    moves = list(dropwhile(lambda move: move.body["state"] != "frozen", all_moves))
    if not moves:
        return None
    periods = zip(moves, [*(move.time for move in moves[1:]), now], strict=True)
    thawing = (end - move.time for move, end in periods if move.body["state"] == "in-lab")
    return sum(thawing, timedelta())
