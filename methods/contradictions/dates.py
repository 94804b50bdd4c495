"""This module checks the date of each weighing against its runs, or else the other weighings."""

from collections.abc import Iterator
from datetime import datetime, timedelta
from statistics import median_low

from ...language.phrases import format_date
from ...language.translation import tr
from ..records import group_by
from ..routes.item_route import ItemRoutes
from ..wording import step_name
from .anomalies import Anomaly, likely_cause, value_key

# A tared filter may lie in stock for months, and a loaded one for weeks.
_LONGEST_BEFORE, _LONGEST_AFTER = timedelta(days=300), timedelta(days=180)


def check_dates(routes: ItemRoutes) -> Iterator[Anomaly]:
    """Yield an anomaly for each weighing that is dated far from the other records.

    The anomaly is strong if the step has several series, since the date then decides which counts.
    """
    records, zone = routes.records, routes.records.campaign.zone
    by_stage = group_by(records.weighings, lambda weighing: weighing.stage)
    median_times: dict[str, datetime] = {
        stage: median_low(times)
        for stage, weighings in by_stage.items()
        if (times := [weighing.time for weighing in weighings if weighing.time])
    }
    for item in records.items if median_times else ():
        route = routes[item]
        for route_step, series in ((s, series) for s in route.route_steps for series in s.series):
            if (time := series.weighing.time) is None:
                continue
            first = (route.runs[0].start if route.runs else None) or median_times[route_step.action]
            last = (route.runs[-1].start if route.runs else None) or first
            if first - _LONGEST_BEFORE <= time <= last + _LONGEST_AFTER:
                continue
            date = time.astimezone(zone).date()
            fact = tr(
                "The {step} of {item} is dated {date}, but the campaign’s other records suggest "
                "about {usual}.",
                step=step_name(route_step.action),
                item=item.item,
                date=format_date(date),
                usual=format_date((first if time < first else last).astimezone(zone)),
            )
            key = value_key(item, route_step.action, date.isoformat())
            cause = likely_cause(tr("a wrong year or month"))
            yield Anomaly(item, key, len(route_step.series) > 1, fact, cause)
