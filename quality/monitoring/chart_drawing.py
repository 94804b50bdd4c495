"""This module lays out a control chart, in percent, for both the web page and the PDF."""

from datetime import tzinfo

from ...language.figures import fixed
from ...language.phrases import format_date
from ...language.translation import tr
from ...metrology.control_charts import BASELINE_POINTS
from ...pdf.long_document import LineChart
from .control_charts import Chart

_MAX_POINTS = 120
_LINE_STYLES = {-3: "limit", -2: "warning", 0: "centre", 2: "warning", 3: "limit"}


def lay_out_chart(chart: Chart, zone: tzinfo) -> LineChart:
    """Return the positions of a chart's lines and of its latest points."""
    shown = list(zip(chart.points, chart.broken, strict=True))[-_MAX_POINTS:]
    values = [point.value_mg for point, _ in shown]
    title = f"{chart.title}, mg"
    if chart.limits:
        centre, s = chart.limits
        levels = {centre + n * s: style for n, style in _LINE_STYLES.items()}
    else:
        # Without limits, the lines only give the chart a scale.
        extent_mg = max(0.01, *map(abs, values))
        levels = dict.fromkeys((-extent_mg, 0, extent_mg), "centre")
        note = tr("no limits yet: {count} of {all} points", count=len(values), all=BASELINE_POINTS)
        title += f" ({note})"
    low, high = min(*values, *levels) - 0.01, max(*values, *levels) + 0.01

    def y_pct(value_mg: float) -> float:
        return 6 + 88 * (high - value_mg) / (high - low)

    return LineChart(
        title,
        [
            (100 * (index + 0.5) / len(shown), y_pct(p.value_mg), bool(rules))
            for index, (p, rules) in enumerate(shown)
        ],
        [(y_pct(level), fixed(level, 3), style) for level, style in levels.items()],
        (
            format_date(shown[0][0].time.astimezone(zone)),
            format_date(shown[-1][0].time.astimezone(zone)),
        ),
    )
