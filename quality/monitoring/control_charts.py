"""This module builds the control charts of check weights, controls and field blanks."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta
from statistics import fmean

from ...lab.equipment.calibration import all_checks
from ...lab.equipment.kinds import Equipment
from ...lab.state.view import LabView
from ...language.phrases import capitalised
from ...language.translation import tr
from ...methods.records import Item, group_by
from ...methods.wording import describe_item
from ...metrology import control_charts
from ...metrology.control_charts import Rule
from .campaign_summaries import CampaignSummary, recent_summaries

# This floor for s is our own choice. A control or blank is the difference of two weighings.
_MIN_CHANGE_S_MG = 0.02
_DIGIT_MG = 0.01
_NEVER = datetime.max.replace(tzinfo=UTC)


@dataclass(frozen=True)
class Point:
    """A point is one value on a control chart."""

    time: datetime
    value_mg: float
    # The label names the campaign, or the person who made the check.
    label: str


@dataclass(frozen=True)
class Chart:
    """A control chart has points, limits, and the Westgard rules that each point breaks."""

    key: str
    title: str
    points: list[Point]
    # The limits are the centre and s. They are None until the chart has its baseline.
    limits: tuple[float, float] | None
    broken: list[list[Rule]]
    balance: str | None = None


def build_control_charts(view: LabView, last_day: date | None = None) -> list[Chart]:
    """Return all control charts as they are now, or as they were at the end of `last_day`."""
    end = view.state.start_of(last_day + timedelta(days=1)) if last_day else _NEVER
    return [*_check_weight_charts(view, end), *_campaign_charts(view, end)]


def _build_chart(
    view: LabView, key: str, title: str, points: list[Point], balance: Equipment | None = None
) -> Chart:
    min_s_mg, digit_mg = _MIN_CHANGE_S_MG, _DIGIT_MG
    if balance:
        min_s_mg = float(balance.repeatability_mg or 2 * balance.digit_mg)
        digit_mg = float(balance.digit_mg)
    points = sorted(points, key=lambda point: point.time)
    values = [point.value_mg for point in points]
    limits = control_charts.control_limits(values, min_s_mg)
    rules = view.state.settings.westgard_rules
    broken: list[list[Rule]] = [[] for _ in points]
    if limits:
        broken = control_charts.broken_rules(values, *limits, digit_mg, rules)
    return Chart(key, title, points, limits, broken, balance.code if balance else None)


def _check_weight_charts(view: LabView, end: datetime) -> Iterator[Chart]:
    """Yield a chart for each pair of balance and check weight.

    A chart starts again when its balance or its weight is calibrated.
    """
    state = view.state
    earlier = (check for check in all_checks(view) if check.time < end)
    for (code, weight_code), checks in group_by(earlier, lambda c: (c.thing, c.weight)).items():
        balance, weight = state.equipment[code], state.equipment.get(weight_code or "")
        if weight is None or balance.retired or weight.retired:
            continue
        calibrations = (*state.calibrations.get(code, ()), *state.calibrations.get(weight.code, ()))
        starts = (state.start_of(calibration.on) for calibration in calibrations)
        since = max((start for start in starts if start < end), default=checks[0].time)
        points = [Point(c.time, float(c.value - c.target), c.by) for c in checks if c.time >= since]
        title = tr("{weight} on {balance}", weight=weight.name, balance=balance.name)
        if points:
            yield _build_chart(view, f"{code} {weight.code}", title, points, balance)


def _campaign_charts(view: LabView, end: datetime) -> Iterator[Chart]:
    """Yield a chart for each kind of control and field blank, by method."""
    points: defaultdict[tuple[str, str], list[Point]] = defaultdict(list)
    for summary in recent_summaries(view):
        for item, point in _campaign_points(summary):
            if point.time < end:
                title = f"{capitalised(describe_item(item))}, {summary.method}"
                points[f"{item.role} {item.kind} {summary.method}", title].append(point)
    for (key, title), chart_points in sorted(points.items()):
        yield _build_chart(view, key, title, chart_points)


def _campaign_points(summary: CampaignSummary) -> Iterator[tuple[Item, Point]]:
    """Yield a point for each field blank, and one for the mean of each kind of control.

    A campaign's controls share their days and their room, so they are not independent points.
    """
    for changes in group_by(summary.controls, lambda change: change.item.kind).values():
        items, times, changes_mg = zip(*changes, strict=True)
        yield items[0], Point(max(times), fmean(changes_mg), summary.campaign)
    for item, time, change_mg in summary.blanks:
        yield item, Point(time, change_mg, summary.campaign)
