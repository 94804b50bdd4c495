"""This module tabulates and charts what the flue-gas logs recorded during each run."""

from datetime import timedelta

from ...charts import Chart, Trace, round_ticks
from ...language.phrases import format_duration
from ...language.translation import phrase, tr
from ...methods.evaluation import Evaluation
from ...methods.log_means import QUANTITIES
from ...methods.records import LoggedMean
from ...methods.records.run import RUN_COLUMNS
from ..table import Column, Table, computed, id_width, recorded, table, words


def _sorted_logs(evaluation: Evaluation) -> list[LoggedMean]:
    records = evaluation.records
    logged = {(log.run, log.quantity): log for log in records.logged}
    return [
        logged[run, name] for run in records.run for name in QUANTITIES if (run, name) in logged
    ]


def _title(log: LoggedMean) -> str:
    name, _ = QUANTITIES[log.quantity]
    return f"{tr(name)}, {RUN_COLUMNS[log.quantity].unit}"


def means_table(evaluation: Evaluation) -> Table:
    """Tabulate the mean, coverage and longest gap of each logged quantity in each run."""
    rows = _sorted_logs(evaluation)
    columns: list[Column[LoggedMean]] = [
        words(phrase("Run"), lambda log: log.run, id_width(log.run for log in rows)),
        words(phrase("Quantity"), _title, 1.3),
        Column(phrase("Mean"), "", lambda log: computed(float(log.mean), 2)),
        Column(phrase("Covered"), "%", lambda log: recorded(log.coverage_pct)),
        Column(phrase("Longest gap"), "", _longest_gap, 1.2),
        words(phrase("Channel and file"), lambda log: log.source, 3.2),
    ]
    return table(rows, columns)


def _longest_gap(log: LoggedMean) -> str:
    return format_duration(timedelta(seconds=float(log.longest_gap_s))) if log.longest_gap_s else ""


def log_charts(evaluation: Evaluation) -> list[Chart]:
    """Return a chart for each logged quantity, in which every run has the same width."""
    drawn = [log for log in _sorted_logs(evaluation) if any(p is not None for p in log.points)]
    runs = list(dict.fromkeys(log.run for log in drawn))
    by_quantity = ([log for log in drawn if log.quantity == name] for name in QUANTITIES)
    return [_chart(logs, runs) for logs in by_quantity if logs]


def _chart(logged: list[LoggedMean], runs: list[str]) -> Chart:
    points = {log.run: log.points for log in logged}
    values = [value for log in logged for value in log.points if value is not None]
    traces = [Trace(run, points.get(run, ())) for run in runs]
    return Chart(_title(logged[0]), traces, round_ticks(values, 3))
