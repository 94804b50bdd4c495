"""When each step of the preparation has to begin, counted back from the first run."""

from dataclasses import dataclass
from datetime import datetime, timedelta

from ..methods.definition import StepRule, hours
from ..methods.trail import Trails

# Ours: fetching an item, and letting the balance settle.
_HANDLING = timedelta(minutes=2)


@dataclass(frozen=True)
class Deadline:
    rule: StepRule
    lasts: timedelta
    before_sampling: timedelta
    begin_by: datetime | None


def deadlines(trails: Trails, start: datetime | None) -> list[Deadline]:
    """Along the longest route. Where a series must settle, there is time for one repeat."""
    records = trails.records
    routes = (
        [s.rule for s in trails[item].stations if s.lifecycle == "preparation"]
        for item in records.items
    )
    route = max(routes, key=lambda rules: sum(rule.min_h or 0 for rule in rules))
    found, ahead = [], timedelta()
    for rule in reversed(route):
        lasts = hours(rule.min_h) if rule.min_h else timedelta()
        if rule.action == "tare":
            pauses = timedelta(seconds=float((rule.interval_s or 0) * ((rule.readings or 1) - 1)))
            lasts = len(records.items) * (_HANDLING + pauses)
            lasts += hours(records.method.series.repeat_after_trend_h) * rule.must_settle
        # To the minute, and never too late.
        ahead += lasts + -lasts % timedelta(minutes=1)
        found.append(Deadline(rule, lasts, ahead, start and start - ahead))
    return found[::-1]
