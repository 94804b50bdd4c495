"""Decide whether equipment may be used now, and in which periods it may have been unfit."""

from collections.abc import Iterator
from datetime import datetime, timedelta

from ...errors import InputError
from ...language.phrases import format_date, format_time
from ...language.translation import phrase, tr
from ..state.lab_state import LabState
from ..state.quality_records import Check, SuspectPeriod
from .kinds import Equipment

_CAUSES = {
    "check": phrase("{name} failed its check on {time}."),
    "calibration": phrase("{name} was found out of tolerance at its calibration on {date}."),
    "expiry": phrase("The calibration of {name} ran out on {date}."),
    "uncalibrated": phrase("{name} has no calibration on record."),
    "lot": phrase("Lot {name} failed its check for organic carbon."),
}


def why_unfit(state: LabState, equipment: Equipment, at: datetime) -> str | None:
    """Explain why the equipment may not be used at this time, or return None.

    A slot or a box is unfit when its freezer is.
    """
    if equipment.retired:
        return tr("{name} is no longer in use.", name=equipment.name)
    if equipment.inside is not None:
        return why_unfit(state, state.equipment[equipment.inside], at)
    zone = state.settings.zone
    if equipment.organic_carbon == "fail":
        return tr(_CAUSES["lot"], name=equipment.name)
    if failed := [check for check in _latest_checks(state, equipment) if not check.passed]:
        return tr(_CAUSES["check"], name=equipment.name, time=format_time(failed[0].time, zone))
    today = at.astimezone(zone).date()
    calibrations = state.calibrations.get(equipment.code, ())
    last = next((c for c in reversed(calibrations) if c.on <= today), None)
    if last is not None and not last.passed:
        return tr(_CAUSES["calibration"], name=equipment.name, date=format_date(last.on))
    if last is not None and last.until < today:
        return tr(_CAUSES["expiry"], name=equipment.name, date=format_date(last.until))
    return None


def missing_calibration(state: LabState, equipment: Equipment) -> str | None:
    """Return a warning if the equipment needs a calibration and has none, or else None.

    Such equipment may be used, but the records that used it are suspect.
    """
    is_missing = equipment.spec.needs_calibration and equipment.code not in state.calibrations
    return tr(_CAUSES["uncalibrated"], name=equipment.name) if is_missing else None


def require_fit(state: LabState, equipment: Equipment, at: datetime) -> None:
    """Raise InputError unless the equipment may be used at this time."""
    if problem := why_unfit(state, equipment, at):
        raise InputError(problem)


def todays_check(state: LabState, balance: Equipment, now: datetime) -> Check | None:
    """Return the balance's latest check if it was made today, or else None."""
    zone = state.settings.zone
    last = max(_latest_checks(state, balance), key=lambda check: check.event, default=None)
    is_of_today = last and last.time.astimezone(zone).date() == now.astimezone(zone).date()
    return last if is_of_today else None


def why_not_ready(state: LabState, balance: Equipment, now: datetime) -> str | None:
    """Explain why the balance is unfit or lacks its daily check, or return None.

    The daily check is required as soon as the lab has a check weight.
    """
    problem = why_unfit(state, balance, now)
    if not problem and state.in_use("weight") and todays_check(state, balance, now) is None:
        return tr("{name} has not been checked today. Scan a check weight.", name=balance.name)
    return problem


def _latest_checks(state: LabState, equipment: Equipment) -> list[Check]:
    """Return the latest check with each weight.

    A check with a retired weight counts only until the next check.
    """
    checks = state.checks.get(equipment.code, {})
    last = max((check.event for check in checks.values()), default=0)
    return [
        check
        for weight, check in checks.items()
        if check.event == last or not (weight and state.equipment[weight].retired)
    ]


def suspect_periods(state: LabState, now: datetime) -> list[SuspectPeriod]:
    """Return every period in which some piece of equipment may have been unfit."""
    return [
        *state.failures.values(),
        *_out_of_tolerance_periods(state),
        *_expired_periods(state, now),
        *_uncalibrated_periods(state),
    ]


def _uncalibrated_periods(state: LabState) -> Iterator[SuspectPeriod]:
    """Yield the time before each first calibration.

    A first calibration that failed is skipped, since its own period covers that time.
    """
    for code, (event, added_at) in state.added.items():
        first = next(iter(state.calibrations.get(code, ())), None)
        if state.equipment[code].spec.needs_calibration and (first is None or first.passed):
            until = state.start_of(first.on) - timedelta(seconds=1) if first else None
            yield SuspectPeriod(event, code, "uncalibrated", added_at, None, until)


def _out_of_tolerance_periods(state: LabState) -> Iterator[SuspectPeriod]:
    """Yield a period for each failed calibration.

    It runs from the good calibration before to the good one after, however late each was entered.
    """
    for code, calibrations in state.calibrations.items():
        for index, failed in enumerate(calibrations):
            if failed.passed:
                continue
            good_days = (c.on for c in calibrations[:index] if c.passed)
            since = max(map(state.start_of, good_days), default=None)
            good = next((c for c in calibrations[index:] if c.passed), None)
            until = min(good.recorded, state.start_of(good.on + timedelta(1))) if good else None
            yield SuspectPeriod(failed.event, code, "calibration", failed.recorded, since, until)


def _expired_periods(state: LabState, now: datetime) -> Iterator[SuspectPeriod]:
    """Yield each period from a calibration's expiry until the next calibration."""
    for code, calibrations in state.calibrations.items():
        for calibration, following in zip(calibrations, (*calibrations[1:], None), strict=True):
            since = state.start_of(calibration.until + timedelta(days=1))
            until = state.start_of(following.on) if following else None
            if calibration.passed and since < (until or now):
                yield SuspectPeriod(calibration.event, code, "expiry", since, since, until)


def describe_period(state: LabState, period: SuspectPeriod) -> str:
    """Return a sentence that says why a period is suspect."""
    zone, calibrations = state.settings.zone, state.calibrations.get(period.thing, ())
    calibration = next((c for c in calibrations if c.event == period.event), None)
    day = calibration and (calibration.until if period.cause == "expiry" else calibration.on)
    on = day and format_date(day)
    name = state.equipment[period.thing].name
    if period.cause == "uncalibrated" and calibrations:
        first = format_date(calibrations[0].on)
        return tr("{name} has no calibration on record before {date}.", name=name, date=first)
    return tr(_CAUSES[period.cause], name=name, time=format_time(period.noticed, zone), date=on)
