"""This module says why a step may not happen now.

A late step is allowed, because refusing it would only make it later.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta
from decimal import Decimal

from ...language.phrases import celsius, format_duration, join_and
from ...language.translation import phrase, tr
from ..vocabulary import OVEN_STEPS
from ..wording import step_name
from .item_route import ItemRoute, ItemRoutes, RouteStep
from .next_step import as_next_step, steps_ahead
from .temperatures import temperature_range
from .windows import Window

_PLACES = {
    **dict.fromkeys(OVEN_STEPS, phrase("in the oven")),
    "desiccate": phrase("in the desiccator"),
    "acclimatise": phrase("in the weighing room"),
    "freeze": phrase("in the freezer"),
}


@dataclass(frozen=True)
class Objection:
    """An objection is one reason to refuse a step.

    `reason` leaves out the item's id, so that the items of a tray can share one message.
    """

    reason: str
    not_before: datetime | None = None


def find_objections(
    routes: ItemRoutes, route: ItemRoute, step: RouteStep, now: datetime
) -> list[Objection]:
    """Return the objections to a step now: a skipped step, a wrong time or unweighed controls."""
    next_step = as_next_step(routes, route, step)
    problems = list(_check_skipped(routes, route, step))
    for window in next_step.windows:
        if window.code != "deadline-missed" and not window.allows(now):
            problems.append(Objection(_timing_reason(route, step, window, now), window.opens))
    if next_step.waits_for:
        controls = join_and(next_step.waits_for)
        problems.append(Objection(tr("First weigh the controls: {items}.", items=controls)))
    return problems


def check_temperature(
    routes: ItemRoutes, route: ItemRoute, route_step: RouteStep, temperature_c: Decimal | None
) -> list[Objection]:
    """Return an objection if the temperature is known and outside the step's allowed range."""
    allowed = temperature_range(routes.records.method, route, route_step)
    if allowed is None or temperature_c is None or allowed.allows(temperature_c):
        return []
    message = phrase("The {step} needs {asked}, but the temperature here is {temperature}.")
    step = step_name(route_step.action)
    reason = tr(message, step=step, asked=allowed, temperature=celsius(temperature_c))
    return [Objection(reason)]


def _check_skipped(
    routes: ItemRoutes, route: ItemRoute, route_step: RouteStep
) -> Iterator[Objection]:
    ahead = steps_ahead(route)
    skipped = ahead[: ahead.index(route_step)] if route_step in ahead else ()
    if needed := [step_name(s.action) for s in skipped if not route.is_optional(s)]:
        yield Objection(tr("Do the {step} first.", step=needed[0]))
    parent = routes.records.item.get(route.item.parent or "")
    if parent is not None and route.last_recorded is None:
        filter_weighing = routes[parent].weighing("fresh")
        if filter_weighing is not None and not filter_weighing.is_settled:
            yield Objection(tr("First weigh the whole filter, {item}.", item=parent.item))


def _timing_reason(route: ItemRoute, step: RouteStep, window: Window, now: datetime) -> str:
    had, needs = format_duration(max(now - window.counted_from, timedelta())), window.at_least
    if window.code == "step-too-short" and needs and route.open_step:
        where = tr(_PLACES.get(route.open_step.step, _PLACES["acclimatise"]))
        stay = phrase("The item must stay {where} for {wait}, and has been there for {had}.")
        return tr(stay, where=where, wait=format_duration(needs), had=had)
    if window.code == "repeat-too-early" and needs:
        rest = phrase("After {since} the item must rest for {wait}, and has rested for {had}.")
        return tr(rest, since=window.since, wait=format_duration(needs), had=had)
    late = phrase("The {step} had to come before {since}.")
    early = phrase("The {step} cannot come before {since}.")
    return tr(late if window.closes else early, step=step_name(step.action), since=window.since)
