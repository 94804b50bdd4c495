"""What the flue-gas logs saw during each run: means, coverage, and a chart for each quantity."""

from dataclasses import dataclass, replace
from datetime import timedelta

from ..language.phrases import span
from ..language.translation import phrase, tr
from ..methods.evaluation import Evaluation
from ..methods.logged import QUANTITIES
from ..methods.records import Logged
from .chart import LEFT, WIDTH, Scale, names_that_fit
from .table import Column, Table, computed, id_width, recorded, table, words

_BOTTOM = 76


@dataclass(frozen=True)
class LogChart:
    """The runs side by side, each as wide as the others however long it was."""

    title: str
    ticks: list[tuple[float, str]]
    # Each is its middle, its name, and its course as an SVG path.
    runs: list[tuple[float, str, str]]


def _in_order(evaluation: Evaluation) -> list[Logged]:
    records = evaluation.records
    logged = {(one.run, one.quantity): one for one in records.logged}
    return [
        logged[run, name] for run in records.run for name in QUANTITIES if (run, name) in logged
    ]


def _title(one: Logged) -> str:
    name, unit, _ = QUANTITIES[one.quantity]
    return f"{tr(name)}, {unit}"


def table_of(evaluation: Evaluation) -> Table:
    rows = _in_order(evaluation)
    columns: list[Column[Logged]] = [
        words(phrase("Run"), lambda one: one.run, id_width(one.run for one in rows)),
        words(phrase("Quantity"), _title, 1.3),
        Column(phrase("Mean"), "", lambda one: computed(float(one.mean), 2)),
        Column(phrase("Covered"), "%", lambda one: recorded(one.coverage_pct)),
        Column(phrase("Longest gap"), "", _gap, 1.2),
        words(phrase("Channel and file"), lambda one: one.source, 3.2),
    ]
    return table(rows, columns)


def _gap(one: Logged) -> str:
    return span(timedelta(seconds=float(one.longest_gap_s))) if one.longest_gap_s else ""


def charts_of(evaluation: Evaluation) -> list[LogChart]:
    drawn = [one for one in _in_order(evaluation) if any(p is not None for p in one.points)]
    runs = list(dict.fromkeys(one.run for one in drawn))
    alike = ([one for one in drawn if one.quantity == name] for name in QUANTITIES)
    return [_chart(some, runs) for some in alike if some]


def _chart(logged: list[Logged], runs: list[str]) -> LogChart:
    values = [value for one in logged for value in one.points if value is not None]
    scale, slot = replace(Scale.holding(values, 3), bottom=_BOTTOM), (WIDTH - LEFT) / len(runs)
    names, drawn = names_that_fit(runs, slot), []
    for one in logged:
        at, points = runs.index(one.run), one.points
        steps = []
        for n, (before, value) in enumerate(zip([None, *points], points, strict=False)):
            if value is not None:
                x = LEFT + slot * (at + 0.05 + 0.9 * (n + 0.5) / len(points))
                place = f"{x:.1f} {scale.y(value)}"
                steps.append(f"M{place}h0.1" if before is None else f"L{place}")
        drawn.append((round(LEFT + slot * (at + 0.5), 1), names[at], "".join(steps)))
    return LogChart(_title(logged[0]), scale.ticks, drawn)
