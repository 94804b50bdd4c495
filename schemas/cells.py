"""One cell as a number. What could mean two things is refused, never guessed.

Each function raises ValueError with the words for what it expected.
"""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal

from ..language.phrases import one_of
from ..language.translation import tr
from .files.grid import Cell
from .files.habits import AmbiguousError

_OTHER = {".": ",", ",": "."}
_NUMBER = {
    mark: re.compile(rf"[+-]?(\d+\{mark}?\d*|\{mark}\d+)([eE][+-]?\d{{1,2}})?", re.ASCII)
    for mark in _OTHER
}
# Thousands are plainly grouped where a decimal mark follows, where there are several groups, or
# where the grouping sign is no mark.
_GROUPED = {
    mark: re.compile(
        rf"[+-]?[1-9]\d{{0,2}}((\{other}\d{{3}})+\{mark}\d+|(\{other}\d{{3}}){{2,}}"
        rf"|([ ']\d{{3}})+(\{mark}\d+)?)",
        re.ASCII,
    )
    for mark, other in _OTHER.items()
}
_THOUSANDS_OR_DECIMALS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_LOOKALIKES = str.maketrans({"−": "-", "\u00a0": " ", "\u202f": " ", "’": "'"})
_LARGEST = Decimal(10**9)
_SMALLEST = Decimal("1e-12")


@dataclass(frozen=True)
class Notation:
    mark: str = "."
    # Whether the other mark is known to group thousands.
    groups: bool = False
    # Whether any number shows the mark beyond doubt.
    is_shown: bool = True
    # Where none does, a number whose point is taken as decimal and might group thousands.
    in_doubt: str | None = None


def plain(text: str) -> str:
    return text if text.isascii() else text.translate(_LOOKALIKES)


def notation_of(
    cells: Iterable[Cell], delimiter: str | None, stated: str | None, may_group: bool = True
) -> Notation:
    """By the mark that most of a table's numbers use, among those that leave no doubt."""
    if stated:
        return Notation(stated, groups=True)
    votes, doubtful, grouped = dict.fromkeys(_OTHER, 0), dict[str, str](), set()
    for cell, count in Counter(cells).items():
        text = plain(cell) if isinstance(cell, str) else ""
        if _THOUSANDS_OR_DECIMALS.fullmatch(text):
            doubtful.setdefault(text[-4], text)
            continue
        for mark, other in _OTHER.items():
            if other in text and _GROUPED[mark].fullmatch(text):
                grouped.add(mark)
                votes[mark] += count
            elif mark in text and (_NUMBER[mark].fullmatch(text) or _GROUPED[mark].fullmatch(text)):
                votes[mark] += count
    if any(votes.values()):
        mark = max(votes, key=votes.__getitem__)
        return Notation(mark, mark in grouped)
    # Most spreadsheets that write semicolons have the decimal comma, and group with points.
    if delimiter == ";" and (doubtful if may_group else doubtful.keys() == {","}):
        return Notation(",", is_shown=False)
    return Notation(".", is_shown=False, in_doubt=doubtful.get("."))


def lone_mark(text: str, usual: str) -> str:
    """The mark of a number that stands by itself: its own, unless that could group thousands.

    >>> lone_mark("148,35", "."), lone_mark("1,013", "."), lone_mark("1.013,2", ".")
    (',', '.', ',')
    """
    return usual if _THOUSANDS_OR_DECIMALS.fullmatch(text) else notation_of([text], None, None).mark


def is_number(cell: Cell) -> bool:
    if not isinstance(cell, str):
        return isinstance(cell, Decimal)
    return any(form.fullmatch(plain(cell)) for form in (*_NUMBER.values(), *_GROUPED.values()))


def number(cell: Cell, notation: Notation, in_micrograms: bool = False) -> Decimal:
    # No balance shows nanograms, so 152.930 µg is likelier to be grouped than not.
    is_open = in_micrograms and not notation.is_shown
    if is_open and isinstance(cell, str) and _THOUSANDS_OR_DECIMALS.fullmatch(cell):
        raise _thousands_or_decimals(cell, notation.mark)
    value = figure(cell, notation)
    if abs(value) > _LARGEST or 0 < abs(value) < _SMALLEST:
        raise ValueError(tr("a number of a size that can be measured"))
    return value


def figure(cell: Cell, notation: Notation) -> Decimal:
    """Of any size."""
    if isinstance(cell, datetime):
        raise ValueError("a number, not a date")
    if isinstance(cell, Decimal):
        return cell
    text, mark, other = plain(cell), notation.mark, _OTHER[notation.mark]
    doubtful = _THOUSANDS_OR_DECIMALS.fullmatch(text)
    if _GROUPED[mark].fullmatch(text) or (doubtful and notation.groups):
        text = re.sub(rf"[ '\{other}]", "", text)
    if _NUMBER[mark].fullmatch(text):
        return Decimal(text.replace(",", "."))
    if doubtful:
        raise _thousands_or_decimals(text, mark)
    if _NUMBER[other].fullmatch(text):
        raise ValueError(f"{text.replace(other, mark)}, as the other numbers here use {mark!r}")
    raise ValueError(tr("a number, or an empty cell"))


def _thousands_or_decimals(text: str, usual: str) -> AmbiguousError:
    sign = text[-4]
    ways = one_of([text.replace(sign, usual), text.replace(sign, "")])
    words = tr("{ways}: here '{mark}' could mark decimals or thousands", ways=ways, mark=sign)
    return AmbiguousError(words, "decimal_mark")
