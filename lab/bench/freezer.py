"""Freezer slots: which are free, taking an item out, and how long it is kept."""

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
    """In the order in which they are filled."""
    boxes = view.register.in_use("box", place.code) if place.kind == "freezer" else [place]
    codes = [code for box in boxes for code in box.slots or (box.code,)]
    taken = set(
        view.connection.scalars(select(StandingRow.slot).where(StandingRow.slot.in_(codes)))
    )
    return [view.register.things[code] for code in codes if code not in taken]


def is_free(view: View, slot: Equipment) -> bool:
    return bool(free_slots(view, slot))


def take_out(act: Act, held: Held) -> None:
    if held.whereabouts.state != "frozen":
        raise InputError(tr("{item} is not in a freezer.", item=held.name))
    end_treatment(act, held)
    act.move(held, "taken-out", Whereabouts(keep_until=held.whereabouts.keep_until))


def kept_until(held: Held) -> str | None:
    """Return the date that binds, in ISO 8601. Voiding the move that set it does not shorten it."""
    until = ""
    for happening in held.history.happenings:
        if (happening.kind, happening.verb) == ("item", "recorded"):
            until = ""
        elif happening.kind == "whereabouts":
            its_own = happening.body.get("keep_until", "")
            until = its_own if happening.verb == "kept" else max(until, its_own)
    return until or None


def keep_until(act: Act, held: Held, until: date, reason: str | None) -> None:
    """Longer is anybody's call. Shorter is a quality manager's."""
    held.require_present()
    today = act.now.astimezone(act.register.settings.zone).date()
    # An early date that is set before an item is frozen would stand in for the lab's usual one.
    usual = today + timedelta(days=act.register.settings.keep_days)
    if until.isoformat() < (kept_until(held) or (usual.isoformat() if held.due else "")):
        act.who.require("supervise")
    kept = replace(held.whereabouts, keep_until=until.isoformat())
    if kept != held.whereabouts or kept.keep_until != kept_until(held):
        act.move(held, "kept", kept, reason_given(reason))


def time_out(held: Held, now: datetime) -> timedelta | None:
    """All the time that an item has spent thawing in the lab. None if it was never frozen."""
    moves = held.history.standing("whereabouts")
    first = next((at for at, move in enumerate(moves) if move.body["state"] == "frozen"), None)
    if first is None:
        return None
    ends = [*(move.time for move in moves[first + 1 :]), now]
    spells = zip(moves[first:], ends, strict=True)
    thawing = (end - move.time for move, end in spells if move.body["state"] == "in-lab")
    return sum(thawing, timedelta())
