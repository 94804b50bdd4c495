"""This module says what the drawing of a control chart shows, on the page and in the audit PDF."""

from datetime import tzinfo

from ...charts import Chart, Level, Trace
from ...language.figures import fixed
from ...language.phrases import format_date, format_range
from ...language.translation import tr
from ...metrology.control_charts import BASELINE_POINTS
from . import control_charts

_MAX_POINTS = 120
_LINE_STYLES = {-3: "limit", -2: "warning", 0: "centre", 2: "warning", 3: "limit"}


def lay_out_chart(chart: control_charts.Chart, zone: tzinfo) -> Chart:
    """Return a control chart's lines and latest points, with those marked that break a rule."""
    shown, title = chart.points[-_MAX_POINTS:], f"{chart.title}, mg"
    values = [point.value_mg for point in shown]
    if chart.limits:
        centre, s = chart.limits
        styles = {centre + n * s: style for n, style in _LINE_STYLES.items()}
    else:
        # Without limits, the lines only give the chart a scale.
        extent_mg = max(0.01, *map(abs, values))
        styles = dict.fromkeys((-extent_mg, 0, extent_mg), "centre")
        note = tr("no limits yet: {count} of {all} points", count=len(values), all=BASELINE_POINTS)
        title += f" ({note})"
    dates = format_range(*(format_date(shown[end].time.astimezone(zone)) for end in (0, -1)))
    marked = {index for index, rules in enumerate(chart.broken[-_MAX_POINTS:]) if rules}
    levels = [Level(mg, fixed(mg, 3), style) for mg, style in styles.items()]
    return Chart(title, [Trace(dates, values, marked=marked)], levels=levels)
