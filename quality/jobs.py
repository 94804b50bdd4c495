"""The QA jobs: what each looks for, when it is due, and running one."""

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

# A job is missed once it is this late.
_GRACE_PERIOD = timedelta(minutes=10)


@dataclass(frozen=True)
class Job:
    title: str
    look: Callable[[Lab, View], Iterable[Observation]]


def _combine_checks(
    *checks: Callable[[View], Iterable[Observation]],
) -> Callable[[Lab, View], Iterable[Observation]]:
    return lambda _, view: chain.from_iterable(check(view) for check in checks)


JOBS = {
    "due": Job(
        phrase("Overdue items, calibrations and keep-until dates"),
        _combine_checks(
            watching.items_left_lying, watching.equipment_in_doubt, watching.keeping_ended
        ),
    ),
    "charts": Job(phrase("Control charts"), _combine_checks(watching.charts_out_of_control)),
    "waits": Job(
        phrase("Trends against the time in the cabinet"), _combine_checks(too_many_trends)
    ),
    "climate": Job(
        phrase("Room climate and freezers"), _combine_checks(watching.climate_out_of_range)
    ),
    "uncertainty": Job(
        phrase("The lab’s own weighing uncertainty"), _combine_checks(understated_uncertainty)
    ),
    "integrity": Job(
        phrase("Verification and validation of the records"), safekeeping.unsound_records
    ),
    "backup": Job(phrase("Backup, restored as a test"), safekeeping.failed_backup),
}


@dataclass(frozen=True)
class JobOutcome:
    raised: list[LabFinding]
    # Of this run, whether or not their finding was open already.
    failures: list[str]


def run_job(lab: Lab, name: str) -> JobOutcome:
    observations: list[Observation] = []
    try:
        with lab.looking() as view, speaking(view.register.settings.language):
            head = ledger.head(view.connection)
            observations += JOBS[name].look(lab, view)
            with lab.acting(QA) as work:
                raised = raise_findings(work, name, observations)
                count = trn("{n} new finding", "{n} new findings", len(raised))
                body = {
                    "summary": count if observations else tr("In order"),
                    "as_of": head and head.seq,
                }
                work.write(None, ("job", "ran"), name, body)
    except LabError as failure:
        # A ledger that is damaged takes no finding, which is when an alert matters most.
        failures = [*(observation.message for observation in observations), str(failure)]
        alerts.send(lab.folder, f"dustledger: the QA job {name} failed", "\n\n".join(failures))
        return JobOutcome([], failures)
    failures = [
        observation.message
        for observation in observations
        if observation.code in safekeeping.FAILURES
    ]
    return JobOutcome(raised, failures)


def last_due(state: Register, now: datetime) -> datetime:
    """A time of day that the clocks skip falls an hour later, and one that they repeat, first."""
    zone, due_time = state.settings.zone, time.fromisoformat(state.settings.qa_time)
    today = now.astimezone(zone).date()
    times = (
        datetime.combine(day, due_time, zone).astimezone(UTC)
        for day in (today, today - timedelta(days=1))
    )
    return next(due for due in times if due <= now)


def missed_jobs(state: Register, now: datetime) -> list[str]:
    due = last_due(state, now - _GRACE_PERIOD)
    last_runs = {name: run.time for name, run in state.job_runs.items()}
    return [name for name in JOBS if (last_runs.get(name) or state.opened or now) < due]
