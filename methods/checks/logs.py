"""Whether a run's log covers it, and agrees with what was entered."""

from collections.abc import Iterator
from datetime import timedelta

from ...language.figures import as_recorded
from ...language.phrases import span
from ...language.translation import tr
from ..findings import Finding, finding
from ..logged import FULL_COVERAGE_PCT, QUANTITIES
from ..records import Records
from ..vocabulary import Severity


def check_logs(records: Records) -> Iterator[Finding]:
    for one in records.logged:
        run, (name, unit, allowed) = records.run[one.run], QUANTITIES[one.quantity]
        value, words = getattr(run, one.quantity), {"quantity": tr(name), "run": run.run}
        if (one.start, one.end) != (run.start, run.end):
            if value == one.mean:
                fact = tr(
                    "{quantity} of run {run} was averaged over other times than the run now has.",
                    **words,
                )
                yield finding("log-gap", "deviation", run, fact, tr("Read the log again."))
        elif one.coverage_pct < FULL_COVERAGE_PCT:
            fact = tr(
                "The log of {quantity} covers {share} % of run {run}; its longest gap is {gap}.",
                share=one.coverage_pct,
                gap=span(timedelta(seconds=float(one.longest_gap_s))),
                **words,
            )
            advice = tr("Enter the value if it is known.") if value is None else ""
            severity: Severity = "deviation" if value == one.mean else "note"
            yield finding("log-gap", severity, run, fact, advice)
        elif value is not None and abs(value - one.mean) > allowed:
            fact = tr(
                "{quantity} of run {run} is entered as {value} {unit}, which counts; "
                "its log gives {mean} {unit}.",
                value=as_recorded(value),
                mean=as_recorded(one.mean),
                unit=unit,
                **words,
            )
            yield finding("log-disagrees", "note", run, fact, tr("Empty the cell to use the log."))
