"""This module computes when each step of the preparation must begin, before the first run."""

from dataclasses import dataclass
from datetime import datetime, timedelta

from ..methods.definition import StepRule, hours
from ..methods.routes.item_route import ItemRoutes

# This is dustledger's own allowance for fetching an item and letting the balance settle.
_HANDLING = timedelta(minutes=2)


@dataclass(frozen=True)
class Deadline:
    """A deadline says how long a step of the preparation lasts, and when it must begin."""

    rule: StepRule
    duration: timedelta
    before_sampling: timedelta
    begin_by: datetime | None


def plan_deadlines(routes: ItemRoutes, start: datetime | None) -> list[Deadline]:
    """Return the deadlines along the longest preparation route, counted back from `start`.

    Where a series must settle, they leave time for one repeat.
    """
    records = routes.records
    preparations = (
        [s.rule for s in routes[item].route_steps if s.lifecycle == "preparation"]
        for item in records.items
    )
    route = max(preparations, key=lambda rules: sum(rule.min_h or 0 for rule in rules))
    schedule, lead_time = [], timedelta()
    for rule in reversed(route):
        duration = hours(rule.min_h) if rule.min_h else timedelta()
        if rule.action == "tare":
            pauses = timedelta(seconds=float((rule.interval_s or 0) * ((rule.readings or 1) - 1)))
            duration = len(records.items) * (_HANDLING + pauses)
            duration += hours(records.method.series.wait_h) * rule.must_settle
        # Round up to the minute, so that the step never begins too late.
        lead_time += duration + -duration % timedelta(minutes=1)
        schedule.append(Deadline(rule, duration, lead_time, start and start - lead_time))
    return schedule[::-1]
