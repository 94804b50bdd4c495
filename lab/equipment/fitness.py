"""Whether a piece of equipment may be used now, and in which periods it may have been unfit."""

from collections.abc import Iterator
from datetime import datetime, timedelta

from ...errors import InputError
from ...language.phrases import day, moment
from ...language.translation import phrase, tr
from ..quality_records import Check, SuspectPeriod
from ..register import Register
from .kinds import Equipment

_CAUSES = {
    "check": phrase("{name} failed its check on {time}."),
    "calibration": phrase("{name} was found out of tolerance at its calibration on {date}."),
    "expiry": phrase("The calibration of {name} ran out on {date}."),
    "uncalibrated": phrase("{name} has no calibration on record."),
    "lot": phrase("Lot {name} failed its check for organic carbon."),
}


def unfit(register: Register, thing: Equipment, at: datetime) -> str | None:
    """Why it may not be used. A slot or box is as fit as its freezer."""
    if thing.retired:
        return tr("{name} is no longer in use.", name=thing.name)
    if thing.inside is not None:
        return unfit(register, register.things[thing.inside], at)
    zone = register.settings.zone
    if thing.organic_carbon == "fail":
        return tr(_CAUSES["lot"], name=thing.name)
    if failed := [check for check in _latest_checks(register, thing) if not check.passed]:
        return tr(_CAUSES["check"], name=thing.name, time=moment(failed[0].time, zone))
    today = at.astimezone(zone).date()
    last = next(
        (c for c in reversed(register.calibrations.get(thing.code, ())) if c.on <= today), None
    )
    if last is not None and not last.passed:
        return tr(_CAUSES["calibration"], name=thing.name, date=day(last.on))
    if last is not None and last.until < today:
        return tr(_CAUSES["expiry"], name=thing.name, date=day(last.until))
    return None


def never_calibrated(register: Register, thing: Equipment) -> str | None:
    """Say so if it needs a calibration and has none. It may be used, but its uses are in doubt."""
    is_lacking = thing.spec.needs_calibration and thing.code not in register.calibrations
    return tr(_CAUSES["uncalibrated"], name=thing.name) if is_lacking else None


def require_fit(register: Register, thing: Equipment, at: datetime) -> None:
    if why := unfit(register, thing, at):
        raise InputError(why)


def todays_check(register: Register, balance: Equipment, now: datetime) -> Check | None:
    zone = register.settings.zone
    last = max(_latest_checks(register, balance), key=lambda check: check.event, default=None)
    is_of_today = last and last.time.astimezone(zone).date() == now.astimezone(zone).date()
    return last if is_of_today else None


def not_ready(register: Register, balance: Equipment, now: datetime) -> str | None:
    """The daily check is asked for as soon as the lab has a check weight."""
    if register.in_use("weight") and todays_check(register, balance, now) is None:
        unchecked = tr("{name} has not been checked today. Scan a check weight.", name=balance.name)
        return unfit(register, balance, now) or unchecked
    return unfit(register, balance, now)


def _latest_checks(register: Register, thing: Equipment) -> list[Check]:
    """One with each weight. One with a weight that is out of use stands until the next check."""
    checks = register.checks.get(thing.code, {})
    last = max((check.event for check in checks.values()), default=0)
    return [
        check
        for weight, check in checks.items()
        if check.event == last or not (weight and register.things[weight].retired)
    ]


def suspect_periods(register: Register, now: datetime) -> list[SuspectPeriod]:
    return [
        *register.failures.values(),
        *_failed_calibrations(register),
        *_expiries(register, now),
        *_before_first_calibrations(register),
    ]


def _before_first_calibrations(register: Register) -> Iterator[SuspectPeriod]:
    """A first calibration that failed makes the time before it suspect by itself."""
    for code, (event, added_at) in register.added.items():
        first = next(iter(register.calibrations.get(code, ())), None)
        if register.things[code].spec.needs_calibration and (first is None or first.passed):
            until = register.start_of(first.on) - timedelta(seconds=1) if first else None
            yield SuspectPeriod(event, code, "uncalibrated", added_at, None, until)


def _failed_calibrations(register: Register) -> Iterator[SuspectPeriod]:
    """From the good one before it to the good one after it, however late each was entered."""
    for code, made in register.calibrations.items():
        for at, failed in ((at, one) for at, one in enumerate(made) if not one.passed):
            since = max(
                (register.start_of(one.on) for one in made[:at] if one.passed), default=None
            )
            good = next((one for one in made[at:] if one.passed), None)
            until = (
                min(good.recorded, register.start_of(good.on + timedelta(days=1))) if good else None
            )
            yield SuspectPeriod(failed.event, code, "calibration", failed.recorded, since, until)


def _expiries(register: Register, now: datetime) -> Iterator[SuspectPeriod]:
    """Each time that a thing went without a valid calibration."""
    for code, made in register.calibrations.items():
        for calibration, following in zip(made, (*made[1:], None), strict=True):
            since = register.start_of(calibration.until + timedelta(days=1))
            until = register.start_of(following.on) if following else None
            if calibration.passed and since < (until or now):
                yield SuspectPeriod(calibration.event, code, "expiry", since, since, until)


def in_words(register: Register, doubt: SuspectPeriod) -> str:
    zone, calibrations = register.settings.zone, register.calibrations.get(doubt.thing, ())
    calibration = next((c for c in calibrations if c.event == doubt.event), None)
    on = calibration and day(calibration.until if doubt.cause == "expiry" else calibration.on)
    name = register.things[doubt.thing].name
    if doubt.cause == "uncalibrated" and calibrations:
        first = day(calibrations[0].on)
        return tr("{name} has no calibration on record before {date}.", name=name, date=first)
    return tr(_CAUSES[doubt.cause], name=name, time=moment(doubt.noticed, zone), date=on)
