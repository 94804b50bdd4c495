"""Times, waits and lists in words."""

from collections.abc import Iterable
from datetime import date, datetime, timedelta, tzinfo
from decimal import Decimal

from .current import language
from .figures import as_recorded
from .translation import tr


def span(duration: timedelta) -> str:
    """A wait as a lab says it.

    >>> span(timedelta(minutes=400)), span(timedelta(hours=8)), span(timedelta(seconds=3599))
    ('6 h 40 min', '8 h', '59 min 59 s')
    """
    minutes, seconds = divmod(int(abs(duration).total_seconds()), 60)
    parts = zip((*divmod(minutes, 60), seconds), ("h", "min", "s"), strict=True)
    return " ".join(f"{count} {unit}" for count, unit in parts if count) or "0 min"


def day(on: date) -> str:
    return f"{on:%d.%m.%Y}" if language() == "de" else f"{on:%Y-%m-%d}"


def moment(time: datetime, zone: tzinfo) -> str:
    local = time.astimezone(zone)
    return f"{day(local)} {local:%H:%M}"


def celsius(temperature_c: Decimal) -> str:
    return f"{as_recorded(temperature_c)} °C"


def listed(words: Iterable[str]) -> str:
    """Words as in a sentence.

    >>> listed(["R1", "R2", "R3"])
    'R1, R2 and R3'
    """
    *others, last = words
    return tr("{others} and {last}", others=", ".join(others), last=last) if others else last


def one_of(words: Iterable[str]) -> str:
    *others, last = words
    return tr("{others} or {last}", others=", ".join(others), last=last) if others else last


def between(low: str, high: str) -> str:
    return low if low == high else tr("{low} to {high}", low=low, high=high)


def capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]


def time_ahead(time: datetime, now: datetime, zone: tzinfo) -> str:
    """A time to wait for: never rounded down, and with its day unless that is today."""
    if abs(time - now) < timedelta(minutes=2):
        return f"{time.astimezone(zone):%H:%M:%S}"
    local = (time + timedelta(seconds=-time.second % 60)).astimezone(zone)
    today = local.date() == now.astimezone(zone).date()
    return f"{local:%H:%M}" if today else moment(local, zone)


def joined(*parts: object, by: str = " · ") -> str:
    """Those of the parts that are text, and say something."""
    return by.join(part for part in parts if part and isinstance(part, str))
