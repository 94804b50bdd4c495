"""The control charts: check weights, controls and field blanks."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta
from statistics import fmean

from ..lab.equipment.calibration import all_checks
from ..lab.register import Register
from ..lab.view import View
from ..language.phrases import capitalised
from ..language.translation import tr
from ..methods.records import Item, grouped
from ..methods.wording import what_it_is
from ..metrology import control_charts
from ..metrology.control_charts import Rule
from .recent import Weighed, recently_weighed

# Ours: a control or blank is the difference of two weighings, and is not held to less than this.
_MIN_CHANGE_S_MG = 0.02
_DIGIT_MG = 0.01
_NEVER = datetime.max.replace(tzinfo=UTC)


@dataclass(frozen=True)
class Point:
    time: datetime
    value_mg: float
    # The campaign, or who made the check.
    label: str


@dataclass(frozen=True)
class Chart:
    key: str
    title: str
    points: list[Point]
    # The centre and s, once it has its baseline.
    limits: tuple[float, float] | None
    broken: list[list[Rule]]
    balance: str | None = None


def control_charts_of(view: View, last_day: date | None = None) -> list[Chart]:
    """As they stand, or as they stood at the end of `last_day`."""
    end = view.register.start_of(last_day + timedelta(days=1)) if last_day else _NEVER
    return [*_check_weight_charts(view, end), *_campaign_charts(view, end)]


def _build_chart(
    state: Register,
    key_and_title: tuple[str, str],
    points: list[Point],
    resolution_mg: tuple[float, float],
    balance: str | None = None,
) -> Chart:
    points, (min_s_mg, digit_mg) = sorted(points, key=lambda point: point.time), resolution_mg
    values = [point.value_mg for point in points]
    limits, rules = control_charts.limits(values, min_s_mg), state.settings.westgard_rules
    broken = (
        control_charts.broken_rules(values, *limits, digit_mg, rules)
        if limits
        else [[] for _ in points]
    )
    return Chart(*key_and_title, points, limits, broken, balance)


def _check_weight_charts(view: View, end: datetime) -> Iterator[Chart]:
    """A chart begins anew when its balance or its weight has been calibrated."""
    state = view.register
    for (code, weight_code), checks in grouped(
        (check for check in all_checks(view) if check.time < end), lambda c: (c.thing, c.weight)
    ).items():
        balance, weight = state.things[code], state.things.get(weight_code or "")
        if weight is None or balance.retired or weight.retired:
            continue
        calibration_days = (
            c.on for owner in (code, weight.code) for c in state.calibrations.get(owner, ())
        )
        since = max(
            (start for start in map(state.start_of, calibration_days) if start < end),
            default=checks[0].time,
        )
        points = [Point(c.time, float(c.value - c.target), c.by) for c in checks if c.time >= since]
        title = tr("{weight} on {balance}", weight=weight.name, balance=balance.name)
        min_s_mg = float(balance.repeatability_mg or 2 * balance.digit_mg)
        if points:
            yield _build_chart(
                state,
                (f"{code} {weight.code}", title),
                points,
                (min_s_mg, float(balance.digit_mg)),
                code,
            )


def _campaign_charts(view: View, end: datetime) -> Iterator[Chart]:
    """The controls of one campaign share their days and their room, so their mean is one point."""
    points: defaultdict[tuple[str, str], list[Point]] = defaultdict(list)
    for summary in recently_weighed(view):
        for item, point in (pair for pair in _campaign_points(summary) if pair[1].time < end):
            method = summary.method
            points[
                f"{item.role} {item.kind} {method}", f"{capitalised(what_it_is(item))}, {method}"
            ].append(point)
    for key_and_title, chart_points in sorted(points.items()):
        yield _build_chart(
            view.register, key_and_title, chart_points, (_MIN_CHANGE_S_MG, _DIGIT_MG)
        )


def _campaign_points(summary: Weighed) -> Iterator[tuple[Item, Point]]:
    campaign = summary.campaign
    for changes in grouped(summary.controls, lambda change: change.item.kind).values():
        items, times, changes_mg = zip(*changes, strict=True)
        yield items[0], Point(max(times), fmean(changes_mg), campaign)
    for item, time, change_mg in summary.blanks:
        yield item, Point(time, change_mg, campaign)
