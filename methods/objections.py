"""Why a step may not happen now. Being late is no objection: the sooner it is done, the better."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta
from decimal import Decimal

from ..language.phrases import celsius, listed, span
from ..language.translation import phrase, tr
from .next_step import NextStep, stations_ahead, step_at
from .temperatures import temperature_range
from .trail import Station, Trail, Trails
from .windows import Window
from .wording import step_name

_WHERE = {
    "bake": phrase("in the oven"),
    "dry": phrase("in the oven"),
    "evaporate": phrase("in the oven"),
    "desiccate": phrase("in the desiccator"),
    "acclimatise": phrase("in the weighing room"),
    "freeze": phrase("in the freezer"),
}


@dataclass(frozen=True)
class Objection:
    """`reason` follows the item's id, so that a tray's items can share it."""

    reason: str
    not_before: datetime | None = None


def objections(trails: Trails, trail: Trail, station: Station, now: datetime) -> list[Objection]:
    step = step_at(trails, trail, station)
    return [*_skipped(trails, trail, station), *_untimely(trail, step, now), *_controls(step)]


def wrong_temperature(
    trails: Trails, trail: Trail, station: Station, temperature_c: Decimal | None
) -> list[Objection]:
    allowed = temperature_range(trails.records.method, trail, station)
    if allowed is None or temperature_c is None or allowed.admits(temperature_c):
        return []
    reason = tr(
        "The {step} needs {asked}, and this is set to {temperature}.",
        step=step_name(station.action),
        asked=allowed,
        temperature=celsius(temperature_c),
    )
    return [Objection(reason)]


def _skipped(trails: Trails, trail: Trail, station: Station) -> Iterator[Objection]:
    ahead = stations_ahead(trail)
    passed = ahead[: ahead.index(station)] if station in ahead else ()
    if needed := [step_name(s.action) for s in passed if not trail.is_optional(s)]:
        yield Objection(tr("First comes the {step}.", step=needed[0]))
    parent = trails.records.item.get(trail.item.parent or "")
    if parent is not None and trail.last_recorded is None:
        whole = trails[parent].weighing("fresh")
        if whole is not None and not whole.is_settled:
            yield Objection(tr("First weigh the whole filter, {item}.", item=parent.item))


def _untimely(trail: Trail, step: NextStep, now: datetime) -> Iterator[Objection]:
    for window in step.windows:
        if window.code != "deadline-missed" and not window.admits(now):
            yield Objection(_in_words(trail, step, window, now), window.opens)


def _in_words(trail: Trail, step: NextStep, window: Window, now: datetime) -> str:
    had, needs = span(max(now - window.counted_from, timedelta())), window.at_least
    if window.code == "step-too-short" and needs and trail.open_step:
        where = tr(_WHERE.get(trail.open_step.step, _WHERE["acclimatise"]))
        return tr("Needs {wait} {where} and has had {had}.", wait=span(needs), where=where, had=had)
    if window.code == "repeat-too-early" and needs:
        return tr("Must rest {wait} after its trend and has had {had}.", wait=span(needs), had=had)
    late = phrase("The {step} had to come before {since}.")
    early = phrase("The {step} cannot come before {since}.")
    return tr(late if window.closes else early, step=step_name(step.action), since=window.since)


def _controls(step: NextStep) -> Iterator[Objection]:
    if step.waits_for:
        yield Objection(tr("First weigh the controls: {items}.", items=listed(step.waits_for)))
