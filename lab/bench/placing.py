"""Putting items on a tray or into a place. The place tells which step begins."""

from dataclasses import replace
from datetime import datetime, timedelta
from itertools import takewhile

from ...errors import InputError
from ...language.phrases import joined
from ...language.translation import tr
from ...methods.next_step import stations_ahead
from ...methods.objections import objections, wrong_temperature
from ...methods.records import Step
from ...methods.trail import Station
from ...methods.vocabulary import OVEN_STEPS, Treatment
from ..act import Act
from ..equipment.fitness import require_fit
from ..equipment.kinds import PLACES, Equipment
from ..held import Held
from ..wording import what_is_next
from .freezer import free_slots, is_free
from .steps import Attempt, admit, end_treatment, join_batch, require_sound_lot

_BEGINS: dict[str, tuple[Treatment, ...]] = {
    "oven": OVEN_STEPS,
    "desiccator": ("desiccate",),
    "cabinet": ("acclimatise",),
    "slot": ("freeze",),
}


def put(
    act: Act, items: list[Held], place: Equipment, with_tray: bool, again: bool = False
) -> list[Held]:
    """Gives those for which it was news. Without their tray, they come off it.

    `again` begins a treatment anew that they have had since they were last weighed.
    """
    require_fit(act.register, place, act.now)
    for held in items:
        held.require_present()
        require_sound_lot(act, held)
    if place.kind == "tray":
        return _onto_tray(act, items, place)
    if place.kind not in PLACES:
        raise InputError(tr("{name} is no place for an item.", name=place.name))
    there = {held.code for held in act.contents(place)}
    arriving = [h for h in items if h.code not in there or again or _due_where_it_lies(h, place)]
    moves = list(zip(arriving, _spots(act, arriving, place), strict=True))
    stations = [
        (again and _repeatable(h, spot)) or _station_begun(act, h, spot) for h, spot in moves
    ]
    admit(act, (_attempt(act, *move, at) for move, at in zip(moves, stations, strict=True)))
    for (held, spot), station in zip(moves, stations, strict=True):
        if station is not None:
            _begin(act, held, spot, station)
        elif held.whereabouts.state == "frozen" and spot.kind != "slot":
            end_treatment(act, held)
        _arrive(act, held, spot, with_tray)
    return arriving


def is_next_place(held: Held, place: Equipment) -> bool:
    """Return whether the item's next step begins in such a place, or it is ready to be stored."""
    begins = _BEGINS.get("slot" if place.kind in ("freezer", "box") else place.kind, ())
    if held.due is None:
        return bool(begins) and place.kind != "oven"
    return held.due.task in begins


def _onto_tray(act: Act, items: list[Held], tray: Equipment) -> list[Held]:
    arriving = [held for held in items if held.whereabouts.tray != tray.code]
    for held in arriving:
        if held.whereabouts.state == "frozen":
            raise InputError(tr("{item} is in the freezer. Take it out first.", item=held.name))
        loaded = replace(held.whereabouts, tray=tray.code, tray_name=tray.name)
        # A treatment goes on until the next step begins, and the item stays where it has it.
        if held.trail.open_step is None:
            loaded = replace(loaded, place=None, place_name=None)
        act.move(held, "loaded", loaded)
    return arriving


def _spots(act: Act, items: list[Held], place: Equipment) -> list[Equipment]:
    if place.kind not in ("freezer", "box", "slot"):
        return [place] * len(items)
    name = act.register.full_name(place)
    if place.kind == "slot" and items and not is_free(act, place):
        other = act.contents(place)[0]
        raise InputError(tr("{slot} is taken by {item}.", slot=name, item=other.name))
    free = free_slots(act, place)
    if len(free) < len(items):
        raise InputError(tr("{name} has too few free slots: {count}.", name=name, count=len(free)))
    return free[: len(items)]


def _due_where_it_lies(held: Held, place: Equipment) -> bool:
    """It was put there to be kept, before its run had been entered."""
    is_dry_place = place.kind in ("desiccator", "cabinet") and held.trail.open_step is None
    return is_dry_place and held.due is not None and held.due.task in _BEGINS[place.kind]


def _repeatable(held: Held, spot: Equipment) -> Station | None:
    trail, last = held.trail, held.trail.last_recorded
    # A tare that stands is never treated again: the item is ready, or already loaded.
    if last is None or spot.kind == "slot" or (last.action != "gross" and last.is_settled):
        return None
    since_weighed = takewhile(lambda s: not s.is_weighing, reversed(trail.before(last)))
    had = (last, *since_weighed) if spot.kind == "oven" else (last,)
    return next((s for s in had if s.action in _BEGINS[spot.kind]), None)


def _station_begun(act: Act, held: Held, spot: Equipment) -> Station | None:
    """None where the item is only kept there, or goes on with the same step in another place."""
    begins, going_on = _BEGINS[spot.kind], held.trail.open_step
    if going_on and going_on.step in begins and spot.kind != "oven":
        return None
    ahead = stations_ahead(held.trail)
    if station := next((s for s in ahead if s.action in begins), None):
        return station
    # Between its steps an item may rest in a dry place, but not while its pieces' clock runs.
    resting = going_on is None and all(station.lifecycle != "cutting" for station in ahead)
    finished = held.due is None
    if spot.kind == "oven" or not (finished or (resting and spot.kind != "slot")):
        message = tr(
            "{item} does not belong in {place} now.",
            item=held.name,
            place=act.register.full_name(spot),
        )
        anew = _repeatable(held, spot) and tr("To treat it again, scan REPEAT first.")
        raise InputError(joined(message, what_is_next(held), anew, by=" "))
    return None


def _attempt(act: Act, held: Held, spot: Equipment, station: Station | None) -> Attempt:
    is_next = station is not None and station in stations_ahead(held.trail)
    found = objections(held.trails, held.trail, station, act.now) if station and is_next else []
    # A piece that moves to another freezer needs that one to be cold enough too.
    rule = station or next((s for s in held.trail.stations if s.action == "freeze"), None)
    if rule is not None and rule.action in _BEGINS[spot.kind]:
        found += wrong_temperature(held.trails, held.trail, rule, act.register.temperature_c(spot))
    return Attempt(held, rule.action if rule else "freeze", found)


def _begin(act: Act, held: Held, spot: Equipment, station: Station) -> None:
    end_treatment(act, held)
    step = Step(
        item=held.name,
        step=next(action for action in _BEGINS[spot.kind] if action == station.action),
        start=_lying_there_since(held, spot) or act.now,
        temperature_c=act.register.temperature_c(spot),
        operator=act.who.name,
        place=act.register.full_name(spot),
    )
    act.record(held.campaign, step)
    # Freezing the rest of a filter is the end of its road, and no new work for a flow.
    if held.due is not None or station.action != "freeze":
        join_batch(act, held, station.lifecycle)


def _lying_there_since(held: Held, spot: Equipment) -> datetime | None:
    """For a step that is due where the item lies already: its time there since the run counts."""
    ends = [run.end for run in held.trail.runs if run.end]
    arrival, last = held.history.last("whereabouts"), held.trail.last_recorded
    is_there = held.whereabouts.place == spot.code and _due_where_it_lies(held, spot)
    return (
        max(arrival.time, *ends)
        if is_there and arrival and ends and last and last.action == "tare"
        else None
    )


def _arrive(act: Act, held: Held, spot: Equipment, with_tray: bool) -> None:
    settings, frozen = act.register.settings, spot.kind == "slot"
    there = replace(
        held.whereabouts,
        state="frozen" if frozen else "in-lab",
        place=spot.code,
        place_name=act.register.full_name(spot),
    )
    if frozen or not with_tray:
        there = replace(there, tray=None, tray_name=None)
    if frozen and there.keep_until is None:
        until = act.now.astimezone(settings.zone).date() + timedelta(days=settings.keep_days)
        there = replace(there, keep_until=until.isoformat())
    act.move(held, "put", there)


def move_box(act: Act, box: Equipment, freezer: Equipment) -> None:
    items = act.contents(box)
    require_fit(act.register, freezer, act.now)
    if box.inside == freezer.code:
        return
    moved = box.model_copy(update={"inside": freezer.code})
    act.write(None, ("thing", "moved"), box.code, moved.model_dump(mode="json", exclude_none=True))
    slots = [act.register.thing(held.whereabouts.place or "") for held in items]
    admit(act, (_attempt(act, held, slot, None) for held, slot in zip(items, slots, strict=True)))
    for held, slot in zip(items, slots, strict=True):
        _arrive(act, held, slot, with_tray=False)
