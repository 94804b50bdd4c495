"""This module defines the QA jobs, runs them, and works out when they are due."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from datetime import UTC, datetime, time, timedelta
from itertools import chain

from ..errors import LabError
from ..lab.findings import Observation, raise_findings
from ..lab.live import Lab
from ..lab.quality_records import LabFinding
from ..lab.register import Register
from ..lab.roles import QA
from ..lab.view import View
from ..language.current import speaking
from ..language.translation import phrase, tr, trn
from ..models import ledger
from . import alerts, safekeeping, watching
from .own_uncertainty import understated_uncertainty
from .waits import too_many_trends

# A job counts as missed once it is this late.
_GRACE_PERIOD = timedelta(minutes=10)


@dataclass(frozen=True)
class Job:
    """A QA job has a title, and a function that looks for problems in the lab."""

    title: str
    observe: Callable[[Lab, View], Iterable[Observation]]


def _view_job(title: str, *checks: Callable[[View], Iterable[Observation]]) -> Job:
    """Return a job whose checks need only a view of the lab."""
    return Job(title, lambda _, view: chain.from_iterable(check(view) for check in checks))


JOBS = {
    "due": _view_job(
        phrase("Overdue items, calibrations and keep-until dates"),
        watching.items_left_lying,
        watching.equipment_in_doubt,
        watching.keeping_ended,
    ),
    "charts": _view_job(phrase("Control charts"), watching.charts_out_of_control),
    "waits": _view_job(phrase("Trends against the time in the cabinet"), too_many_trends),
    "climate": _view_job(phrase("Room climate and freezers"), watching.climate_out_of_range),
    "uncertainty": _view_job(phrase("The lab’s own weighing uncertainty"), understated_uncertainty),
    "integrity": Job(
        phrase("Verification and validation of the records"), safekeeping.unsound_records
    ),
    "backup": Job(phrase("Backup, restored as a test"), safekeeping.failed_backup),
}


@dataclass(frozen=True)
class JobOutcome:
    """A job's outcome lists the findings that one run raised, and that run's failures."""

    raised: list[LabFinding]
    # A failure is listed even if its finding was already open.
    failures: list[str]


def run_job(lab: Lab, name: str) -> JobOutcome:
    """Run a QA job, raise findings for what it observes, and record the run in the ledger."""
    observations: list[Observation] = []
    try:
        with lab.looking() as view, speaking(view.register.settings.language):
            head = ledger.head(view.connection)
            observations += JOBS[name].observe(lab, view)
            with lab.acting(QA) as work:
                raised = raise_findings(work, name, observations)
                count = trn("{n} new finding", "{n} new findings", len(raised))
                summary = count if observations else tr("In order")
                body = {"summary": summary, "as_of": head and head.seq}
                work.write(None, ("job", "ran"), name, body)
    except LabError as failure:
        # A damaged ledger cannot store a finding, so the alert is sent directly.
        failures = [*(observation.message for observation in observations), str(failure)]
        alerts.send(lab.folder, f"dustledger: the QA job {name} failed", "\n\n".join(failures))
        return JobOutcome([], failures)
    return JobOutcome(raised, [o.message for o in observations if o.code in safekeeping.FAILURES])


def last_due(state: Register, now: datetime) -> datetime:
    """Return the latest time, up to `now`, at which the QA jobs were due.

    If the clocks skip the QA time, it falls an hour later. If they repeat it, the first one counts.
    """
    zone, due_time = state.settings.zone, time.fromisoformat(state.settings.qa_time)
    today = now.astimezone(zone).date()
    days = today, today - timedelta(days=1)
    times = (datetime.combine(day, due_time, zone).astimezone(UTC) for day in days)
    return next(due for due in times if due <= now)


def missed_jobs(state: Register, now: datetime) -> list[str]:
    """Return the names of the jobs that have not run since they were last due."""
    due = last_due(state, now - _GRACE_PERIOD)
    last_runs = {name: run.time for name, run in state.job_runs.items()}
    return [name for name in JOBS if (last_runs.get(name) or state.opened or now) < due]
