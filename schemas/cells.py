"""One cell as a number or a time. What could mean two things is refused, never guessed.

Each function raises ValueError with the words for what it expected.
"""

import re
from collections.abc import Iterable
from datetime import UTC, datetime
from decimal import Decimal
from zoneinfo import ZoneInfo

from ..language.phrases import one_of
from ..language.translation import phrase, tr
from .sheets import Cell

_NUMBER = {
    mark: re.compile(rf"[+-]?(\d+\{mark}?\d*|\{mark}\d+)([eE][+-]?\d{{1,2}})?", re.ASCII)
    for mark in ".,"
}
# Thousands may be grouped where a decimal mark follows, or where the grouping sign is no mark.
_GROUPED = {
    mark: re.compile(
        rf"[+-]?[1-9]\d{{0,2}}((\{other}\d{{3}})+\{mark}\d+|([ ']\d{{3}})+(\{mark}\d+)?)", re.ASCII
    )
    for mark, other in (".,", ",.")
}
_THOUSANDS_OR_DECIMALS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_LOOKALIKES = str.maketrans({"−": "-", "\u00a0": " ", "\u202f": " ", "’": "'"})
_LARGEST = Decimal(10**9)
_SMALLEST = Decimal("1e-12")

_TIME_OF_DAY = r"(?:T|,? +)(\d{1,2}):(\d\d)(:\d\d(?:\.\d+)?)? *(Z|[+-]\d\d(?::?\d\d)?)?"
_ISO = re.compile(r"(\d{4})[-/](\d\d?)[-/](\d\d?)" + _TIME_OF_DAY, re.ASCII)
_GERMAN = re.compile(r"(\d\d?)\.(\d\d?)\.(\d{4})" + _TIME_OF_DAY, re.ASCII)
_A_TIME = phrase("a date and time such as 2026-07-08 09:30 or 08.07.2026 09:30")


def decimal_mark(cells: Iterable[Cell], delimiter: str | None) -> str:
    """The mark that most of a table's numbers use, among those that leave no doubt."""
    votes, doubtful = {".": 0, ",": 0}, set()
    for cell in cells:
        if isinstance(cell, str) and (marks := re.findall(r"[.,]", cell)):
            if _THOUSANDS_OR_DECIMALS.fullmatch(cell):
                doubtful.add(marks[-1])
            else:
                votes[marks[-1]] += 1
    if any(votes.values()):
        return max(votes, key=lambda mark: votes[mark])
    # Spreadsheets write semicolons exactly where the comma is the decimal mark.
    return "," if delimiter == ";" and doubtful == {","} else "."


def lone_mark(text: str, usual: str) -> str:
    """The mark of a number that stands by itself: its own, unless that could group thousands.

    >>> lone_mark("148,35", "."), lone_mark("1,013", "."), lone_mark("1.013,2", ".")
    (',', '.', ',')
    """
    return usual if _THOUSANDS_OR_DECIMALS.fullmatch(text) else decimal_mark([text], None)


def number(cell: Cell, mark: str) -> Decimal:
    if isinstance(cell, datetime):
        raise ValueError("a number, not a date")
    value = cell if isinstance(cell, Decimal) else _typed_number(cell.translate(_LOOKALIKES), mark)
    if abs(value) > _LARGEST or 0 < abs(value) < _SMALLEST:
        raise ValueError(tr("a number of a size that can be measured"))
    return value


def _typed_number(text: str, mark: str) -> Decimal:
    other = "," if mark == "." else "."
    if _GROUPED[mark].fullmatch(text):
        text = re.sub(rf"[ '\{other}]", "", text)
    if _NUMBER[mark].fullmatch(text):
        return Decimal(text.replace(",", "."))
    if _THOUSANDS_OR_DECIMALS.fullmatch(text):
        ways = one_of([text.replace(other, mark), text.replace(other, "")])
        raise ValueError(
            tr("{ways}: here '{mark}' could mark decimals or thousands", ways=ways, mark=other)
        )
    if _NUMBER[other].fullmatch(text):
        raise ValueError(f"{text.replace(other, mark)}, as the other numbers here use {mark!r}")
    raise ValueError(tr("a number, or an empty cell"))


def moment(cell: Cell, zone: ZoneInfo) -> datetime:
    """A time as UTC. Without an offset it is local to `zone`."""
    time = cell if isinstance(cell, datetime) else _typed_time(str(cell))
    if not 1950 <= time.year <= 2200:
        raise ValueError(tr("a year from 1950 to 2200"))
    if time.tzinfo is not None:
        return time.astimezone(UTC)
    first, second = (time.replace(tzinfo=zone, fold=fold) for fold in (0, 1))
    if first.utcoffset() == second.utcoffset():
        return first.astimezone(UTC)
    if first.astimezone(UTC) > second.astimezone(UTC):
        raise ValueError(tr("a time that exists: the clocks in {zone} skipped this one", zone=zone))
    ways = one_of(way.isoformat(" ", "minutes") for way in (first, second))
    raise ValueError(
        tr("{ways}: the clocks in {zone} showed this time twice", ways=ways, zone=zone)
    )


def _typed_time(text: str) -> datetime:
    text = text.translate(_LOOKALIKES)
    if found := _ISO.fullmatch(text):
        year, month, day, hour, minute, second, offset = found.groups("")
    elif found := _GERMAN.fullmatch(text):
        day, month, year, hour, minute, second, offset = found.groups("")
    elif re.match(r"\d\d?/\d\d?/", text):
        raise ValueError(
            tr("{time}: with slashes, the day cannot be told from the month", time=tr(_A_TIME))
        )
    else:
        raise ValueError(tr(_A_TIME))
    try:
        return datetime.fromisoformat(
            f"{year}-{month:0>2}-{day:0>2}T{hour:0>2}:{minute}{second}{offset}"
        )
    except ValueError:
        raise ValueError(tr("a date and time that exist")) from None
