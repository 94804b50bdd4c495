"""Find free freezer slots, take items out, and set how long they are kept."""

from dataclasses import replace
from datetime import date, datetime, timedelta

from sqlalchemy import select

from ...errors import InputError
from ...language.translation import tr
from ...models.tables import StandingRow
from ..act import Act, reason_given
from ..equipment.kinds import Equipment
from ..held import Held
from ..history import Whereabouts
from ..view import View
from .steps import end_treatment


def free_slots(view: View, place: Equipment) -> list[Equipment]:
    """Return the free slots of a freezer, box or slot, in the order of filling."""
    boxes = view.register.in_use("box", place.code) if place.kind == "freezer" else [place]
    codes = [code for box in boxes for code in box.slots or (box.code,)]
    query = select(StandingRow.slot).where(StandingRow.slot.in_(codes))
    taken = set(view.connection.scalars(query))
    return [view.register.things[code] for code in codes if code not in taken]


def is_free(view: View, slot: Equipment) -> bool:
    """Return whether a freezer slot is empty."""
    return bool(free_slots(view, slot))


def take_out(work: Act, tracked: Held) -> None:
    """Record that an item was taken out of the freezer."""
    if tracked.whereabouts.state != "frozen":
        raise InputError(tr("{item} is not in a freezer.", item=tracked.name))
    end_treatment(work, tracked)
    work.move(tracked, "taken-out", Whereabouts(keep_until=tracked.whereabouts.keep_until))


def kept_until(tracked: Held) -> str | None:
    """Return the item's retention date in ISO 8601, or None if it has none.

    Voiding the move that set the date does not shorten it.
    """
    until = ""
    for event in tracked.history.happenings:
        if (event.kind, event.verb) == ("item", "recorded"):
            until = ""
        elif event.kind == "whereabouts":
            event_until = event.body.get("keep_until", "")
            until = event_until if event.verb == "kept" else max(until, event_until)
    return until or None


def keep_until(work: Act, tracked: Held, until: date, reason: str | None) -> None:
    """Set an item's retention date. Only a quality manager may shorten it."""
    tracked.require_present()
    today = work.now.astimezone(work.register.settings.zone).date()
    # An early date set before freezing would replace the default, so it counts as shortening.
    default_until = today + timedelta(days=work.register.settings.keep_days)
    if until.isoformat() < (
        kept_until(tracked) or (default_until.isoformat() if tracked.due else "")
    ):
        work.who.require("supervise")
    whereabouts = replace(tracked.whereabouts, keep_until=until.isoformat())
    if whereabouts != tracked.whereabouts or whereabouts.keep_until != kept_until(tracked):
        work.move(tracked, "kept", whereabouts, reason_given(reason))


def time_out(tracked: Held, now: datetime) -> timedelta | None:
    """Return the total time that an item has spent thawing in the lab.

    Return None if it was never frozen.
    """
    moves = tracked.history.standing("whereabouts")
    first = next(
        (index for index, move in enumerate(moves) if move.body["state"] == "frozen"), None
    )
    if first is None:
        return None
    ends = [*(move.time for move in moves[first + 1 :]), now]
    periods = zip(moves[first:], ends, strict=True)
    thawing = (end - move.time for move, end in periods if move.body["state"] == "in-lab")
    return sum(thawing, timedelta())
