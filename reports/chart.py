"""This module computes the coordinates of the report's charts, which the templates draw."""

import math
from dataclasses import dataclass

from ..language.figures import fixed
from ..language.translation import tr
from ..methods.evaluation import Evaluation
from ..methods.weighing import Series
from ..metrology.quantity import expanded_uncertainty
from .sections.summary import limit_cell

WIDTH, HEIGHT = 500, 150
LEFT, RIGHT, TOP, BOTTOM = 30, 444, 14, 132
_CHARACTER_WIDTH = 4.4
_LONGEST_NAME = 14


@dataclass(frozen=True)
class Scale:
    """A scale is a vertical axis that runs from one round number to another."""

    low: float
    high: float
    step: float
    bottom: float = BOTTOM

    @classmethod
    def covering(cls, values: list[float], steps: int = 5) -> "Scale":
        """Return a scale that covers all the values in about this many steps."""
        min_step = (max(values) - min(values)) / steps or 1
        decade = 10 ** math.floor(math.log10(min_step))
        step = next(decade * factor for factor in (1, 2, 5, 10) if decade * factor >= min_step)
        low = math.floor(min(values) / step) * step
        return cls(low, max(math.ceil(max(values) / step) * step, low + step), step)

    def y(self, value: float) -> float:
        """Return the y coordinate of a value."""
        return round(
            self.bottom - (value - self.low) / (self.high - self.low) * (self.bottom - TOP), 2
        )

    @property
    def ticks(self) -> list[tuple[float, str]]:
        """Return the y coordinate and the label of each tick."""
        places = max(0, -math.floor(math.log10(self.step)))
        values = [
            self.low + n * self.step for n in range(round((self.high - self.low) / self.step) + 1)
        ]
        return [(self.y(value), fixed(value, places)) for value in values]


@dataclass(frozen=True)
class Bar:
    """A bar shows one run's result and its uncertainty."""

    x: float
    name: str
    valid: bool
    # These are the y of the result and of both ends of its uncertainty, if the run has a result.
    ys: tuple[float, ...]
    # This is the y of the run's own limit, if the campaign has several levels of output.
    limit_y: float | None


@dataclass(frozen=True)
class RunChart:
    """A run chart shows a bar for each run, with lines for the limit and the mean."""

    unit: str
    bars: list[Bar]
    bar_width: float
    zero_y: float
    ticks: list[tuple[float, str]]
    # Each line is its style, its y, its label and the label's y.
    lines: list[tuple[str, float, str, float]]


def run_chart(evaluation: Evaluation) -> RunChart | None:
    """Lay out the chart of the runs, or return None if no run has a result."""
    results = list(evaluation.figures.runs.values())
    spans: list[tuple[float, ...]] = []
    for result in results:
        comparable = evaluation.comparable_result(result)
        if comparable is None:
            spans.append(())
        else:
            value, u = comparable.nominal_value, expanded_uncertainty(comparable)
            spans.append((value, value - u, value + u))
    if not any(spans):
        return None
    means = evaluation.means
    highest = max(mean.limit or 0 for mean in means)
    scale = Scale.covering([0, 1.08 * highest, *(end for span in spans for end in span)])
    own_limits = {
        run: scale.y(m.limit) for m in means if means[1:] and m.limit for run in m.weights
    }
    slot = (RIGHT - LEFT) / len(results)
    names = axis_labels([result.run.run for result in results], slot)
    bars = [
        Bar(
            x=round(LEFT + (index + 0.5) * slot, 2),
            name=name,
            valid=evaluation.is_valid(result),
            ys=tuple(map(scale.y, span)),
            limit_y=own_limits.get(result.run.run),
        )
        for index, (result, name, span) in enumerate(zip(results, names, spans, strict=True))
    ]
    lines = [] if means[1:] else _reference_lines(evaluation, scale)
    return RunChart(evaluation.unit, bars, min(slot * 0.62, 36), scale.y(0), scale.ticks, lines)


def _reference_lines(evaluation: Evaluation, scale: Scale) -> list[tuple[str, float, str, float]]:
    limit, mean = evaluation.mean.limit, evaluation.mean.value
    lines, limit_y = [], -math.inf
    if limit is not None:
        limit_y, shown = scale.y(limit), limit_cell(evaluation.records, evaluation.mean).text
        lines.append(("limit", limit_y, tr("limit {limit}", limit=shown), limit_y))
    if mean is not None and len(evaluation.counted_runs) > 1:
        y = scale.y(mean.nominal_value)
        # Keep the labels apart, since both matter most when the mean is close to the limit.
        label_y = y if abs(y - limit_y) > 9 else limit_y + math.copysign(9, y - limit_y)
        lines.append(("mean", y, tr("mean"), label_y))
    return lines


def axis_labels(runs: list[str], slot: float) -> list[str]:
    """Return an axis label for each run, shortened if long and empty if it would overlap."""
    names = [run if len(run) <= _LONGEST_NAME else f"{run[: _LONGEST_NAME - 1]}…" for run in runs]
    every = math.ceil((max(map(len, names)) + 1) * _CHARACTER_WIDTH / slot)
    return ["" if index % every else name for index, name in enumerate(names)]


@dataclass(frozen=True)
class SeriesChart:
    """A series chart shows all series of one weighing, so a trend and its repeat can be seen."""

    title: str
    ticks: list[tuple[float, str]]
    # Each series is its verdict, whether it was accepted, whether it counts, and its points.
    series: list[tuple[str, bool, bool, list[tuple[float, float]]]]


def series_chart(title: str, all_series: tuple[Series, ...], counted: Series | None) -> SeriesChart:
    """Lay out the series of one weighing side by side, and mark the one that counts."""
    readings = [[float(mg) for mg in series.weighing.readings_mg] for series in all_series]
    scale = Scale.covering([mg for series in readings for mg in series], steps=3)
    pitch = 180 / (sum(map(len, readings)) + len(readings) - 1)
    drawn, x = [], 46 + pitch / 2
    for series, values in zip(all_series, readings, strict=True):
        points = [(round(x + n * pitch, 2), scale.y(mg)) for n, mg in enumerate(values)]
        drawn.append((series.verdict_text, series.verdict == "accepted", series is counted, points))
        x += (len(values) + 1) * pitch
    return SeriesChart(title, scale.ticks, drawn)
