"""This module checks that a run's log covers the run and agrees with the entered values."""

from collections.abc import Iterator
from datetime import timedelta

from ...language.figures import as_recorded
from ...language.phrases import format_duration
from ...language.translation import tr
from ..findings import Finding, finding
from ..log_means import FULL_COVERAGE_PCT, QUANTITIES
from ..records import Records
from ..records.run import RUN_COLUMNS
from ..vocabulary import Severity


def check_logs(records: Records) -> Iterator[Finding]:
    """Yield a finding for each logged mean that is outdated, has gaps or contradicts an entry."""
    for logged in records.logged:
        run, (name, allowed) = records.run[logged.run], QUANTITIES[logged.quantity]
        value, fields = getattr(run, logged.quantity), {"quantity": tr(name), "run": run.run}
        if (logged.start, logged.end) != (run.start, run.end):
            if value == logged.mean:
                fact = tr(
                    "{quantity} of run {run} was averaged over other times than the run now has.",
                    **fields,
                )
                yield finding("log-gap", "deviation", run, fact, tr("Read the log again."))
        elif logged.coverage_pct < FULL_COVERAGE_PCT:
            fact = tr(
                "The log of {quantity} covers {share} % of run {run}; its longest gap is {gap}.",
                share=logged.coverage_pct,
                gap=format_duration(timedelta(seconds=float(logged.longest_gap_s))),
                **fields,
            )
            advice = tr("Enter the value if it is known.") if value is None else ""
            severity: Severity = "deviation" if value == logged.mean else "note"
            yield finding("log-gap", severity, run, fact, advice)
        elif value is not None and abs(value - logged.mean) > allowed:
            fact = tr(
                "{quantity} of run {run} is entered as {value} {unit}, but its log gives {mean} "
                "{unit}. The entered value is used.",
                value=as_recorded(value),
                mean=as_recorded(logged.mean),
                unit=RUN_COLUMNS[logged.quantity].unit,
                **fields,
            )
            yield finding("log-disagrees", "note", run, fact, tr("Empty the cell to use the log."))
