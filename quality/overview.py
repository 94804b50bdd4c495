"""What a quality manager has to know: of the whole lab, and of one piece of equipment."""

from dataclasses import dataclass
from datetime import datetime
from itertools import islice

from ..lab.entries import Entry
from ..lab.equipment.calibration import all_checks
from ..lab.equipment.fitness import in_words, never_calibrated, suspect_periods, unfit
from ..lab.equipment.impact import Doubt, doubts_from
from ..lab.equipment.kinds import Equipment
from ..lab.equipment.usage import Record
from ..lab.quality_records import Calibration, Check, LabFinding, SuspectPeriod
from ..lab.view import View
from ..language.phrases import capitalised
from ..language.translation import tr
from ..methods.records import Weighing
from .issued_reports import IssuedReport, affected_reports
from .jobs import JOBS, missed_jobs
from .release import (
    AwaitingRelease,
    awaiting_release,
    release_state,
)

_MOST_SHOWN = 30
_MOST_UNCALIBRATED_CAMPAIGNS = 5


@dataclass(frozen=True)
class JobState:
    name: str
    title: str
    last_run: datetime | None
    summary: str | None
    missed: bool


@dataclass(frozen=True)
class Overview:
    open_findings: list[LabFinding]
    lately_closed: list[LabFinding]
    # By code, why each is not known to be fit, and the codes of those that may not be used.
    unfit: dict[str, str]
    blocked: list[str]
    affected_reports: list[IssuedReport]
    jobs: list[JobState]
    awaiting_release: list[AwaitingRelease]
    more_await_release: bool


def overview(view: View) -> Overview:
    register, missed = view.register, missed_jobs(view.register, view.now)
    findings = list(reversed(register.findings.values()))
    in_use = [t for t in register.things.values() if not (t.retired or t.inside)]
    blocked = [thing.code for thing in in_use if unfit(register, thing, view.now)]
    # What must not be used comes before what merely lacks a calibration.
    in_use.sort(key=lambda thing: thing.code not in blocked)
    runs = {name: register.job_runs.get(name) for name in JOBS}
    awaiting = list(islice(awaiting_release(view), _MOST_SHOWN + 1))
    return Overview(
        [found for found in findings if not found.closing],
        [found for found in findings if found.closing][:_MOST_SHOWN],
        {thing.code: why for thing in in_use if (why := _why_not_fit(view, thing))},
        blocked,
        affected_reports(view),
        [
            JobState(
                name,
                tr(JOBS[name].title),
                run.time if run else None,
                run.summary if run else None,
                name in missed,
            )
            for name, run in runs.items()
        ],
        awaiting[:_MOST_SHOWN],
        len(awaiting) > _MOST_SHOWN,
    )


def _why_not_fit(view: View, thing: Equipment) -> str | None:
    return unfit(view.register, thing, view.now) or never_calibrated(view.register, thing)


@dataclass(frozen=True)
class Use:
    what: str
    time: datetime | None
    item_code: str | None


@dataclass(frozen=True)
class Dependent:
    campaign: str
    uses: list[Use]
    runs: list[str]
    reports: list[IssuedReport]
    can_be_condemned: bool


@dataclass(frozen=True)
class Impact:
    doubt: SuspectPeriod
    in_words: str
    campaigns: list[Dependent]
    has_more_campaigns: bool


@dataclass(frozen=True)
class Fitness:
    unfit: str | None
    # Equipment that merely has no calibration on record may still be used.
    blocked: bool
    calibrations: list[Calibration]
    latest_checks: list[Check]
    impacts: list[Impact]


def fitness_of(view: View, thing: Equipment) -> Fitness:
    register = view.register
    own = [one for one in suspect_periods(register, view.now) if one.thing == thing.code]
    checks = [check for check in all_checks(view) if thing.code in (check.thing, check.weight)]
    impacts = [_impact(view, one) for one in sorted(own, key=lambda p: p.noticed, reverse=True)]
    return Fitness(
        _why_not_fit(view, thing),
        unfit(register, thing, view.now) is not None,
        list(reversed(register.calibrations.get(thing.code, ()))),
        checks[::-1][:_MOST_SHOWN],
        [one for one in impacts if one.campaigns or one.doubt.cause != "uncalibrated"],
    )


def _impact(view: View, period: SuspectPeriod) -> Impact:
    """A failure lists every campaign. A missing calibration may concern years of them."""
    most = _MOST_UNCALIBRATED_CAMPAIGNS if period.cause == "uncalibrated" else None
    found = list(islice(doubts_from(view, period), most and most + 1))
    shown = sorted(found[:most], key=lambda doubt: doubt.stored.records.campaign.id)
    campaigns = [_dependent(view, doubt) for doubt in shown]
    return Impact(period, in_words(view.register, period), campaigns, len(found) > len(shown))


def _dependent(view: View, depending: Doubt) -> Dependent:
    stored = depending.stored

    def use(record: Record) -> Use:
        entry = Entry(record)
        return Use(
            capitalised(entry.title),
            entry.time,
            None if entry.kind == "run" else stored.codes[entry.subject],
        )

    return Dependent(
        stored.records.campaign.id,
        list(map(use, depending.records)),
        depending.runs,
        release_state(view, stored).reports,
        any(isinstance(r, Weighing) and r.balance_check != "fail" for r in depending.records),
    )
