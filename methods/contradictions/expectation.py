"""Holding one value against the range that some evidence expects of it."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal
from typing import NamedTuple

from ...language.figures import fixed, places_for
from ...language.translation import tr
from ..records import Item, Run
from .quantities import QUANTITIES

_DECIMAL_SHIFTS = (0.01, 0.1, 10, 100)


class Range(NamedTuple):
    """A value is usual from `low` to `high`, and possible from `lowest` to `highest`."""

    lowest: float
    low: float
    high: float
    highest: float
    expected: float | None = None
    # The run or item that alone gives this range. It may as well be the one that is wrong.
    only_peer: str | None = None

    def times(self, expected: float) -> "Range":
        """Turn a range of ratios into one of values."""
        lowest, low, high, highest = (ratio * expected for ratio in self[:4])
        return Range(lowest, low, high, highest, expected)

    def at_least(self, usual_margin: float, possible_margin: float) -> "Range":
        """Widen the range to these margins on either side of what is expected."""
        expected = self.expected or 0
        return Range(
            min(self.lowest, expected - possible_margin),
            min(self.low, expected - usual_margin),
            max(self.high, expected + usual_margin),
            max(self.highest, expected + possible_margin),
            self.expected,
            self.only_peer,
        )

    def admits(self, figure: float) -> bool:
        return self.low <= figure <= self.high


@dataclass(frozen=True)
class Misfit:
    # None for a setting of the campaign.
    subject: Item | Run | None
    # The subject, the quantity and its figure, as a person quotes them to confirm the value.
    value: str
    is_strong: bool
    fact: str
    cause: str = ""
    only_peer: str | None = None


def value_key(subject: Item | Run | None, name: str, figure: str) -> str:
    return f"{_id_of(subject)} {name} {figure}".strip()


def _id_of(subject: Item | Run | None) -> str:
    return subject.item if isinstance(subject, Item) else subject.run if subject else ""


def hold(
    subject: Item | Run | None,
    name: str,
    figure: Decimal | float | None,
    expected: Range | None,
    evidence: str = "",
) -> Iterator[Misfit]:
    """Yield a misfit if the figure is not usual.

    `name` is a key of `QUANTITIES`. `evidence` is a phrase that says what gives {expected}; without
    one, the range is that of physics.
    """
    if figure is None or expected is None or expected.admits(number := float(figure)):
        return
    quantity = QUANTITIES[name]

    def with_unit(value: float) -> str:
        return f"{_format_short(value)} {quantity.unit}".rstrip()

    if evidence:
        expectation = tr(evidence, expected=with_unit(expected.expected or 0))
    elif number > expected.high:
        expectation = tr("at most {bound} is usual", bound=with_unit(expected.high))
    else:
        expectation = tr("at least {bound} is usual", bound=with_unit(expected.low))
    fields = {"quantity": tr(quantity.label), "value": with_unit(number), "against": expectation}
    if subject is None:
        fact = tr("{quantity} is {value}, where {against}.", **fields)
    else:
        fact = tr("{quantity} of {id} is {value}, where {against}.", id=_id_of(subject), **fields)
    is_strong = not expected.lowest <= number <= expected.highest
    key = value_key(subject, name, f"{number:.6g}")
    cause = likely_cause(_guess_cause(name, number, expected))
    yield Misfit(subject, key, is_strong, fact, cause, expected.only_peer)


def likely_cause(cause: str) -> str:
    return tr("If it is a slip, the likely cause is {cause}.", cause=cause)


def _guess_cause(name: str, figure: float, expected: Range) -> str:
    """Name the wrong unit, or else the misplaced mark, whose undoing makes the figure usual."""
    quantity = QUANTITIES[name]
    middle = expected.expected or math.sqrt(max(expected.low, 0) * min(expected.high, 1e9))
    unit_slips = sorted(
        (abs(undo(figure) - middle), message)
        for message, undo in quantity.slips
        if expected.admits(undo(figure))
    )
    if unit_slips:
        return tr(unit_slips[0][1])
    shifted = (figure * shift for shift in _DECIMAL_SHIFTS if expected.admits(figure * shift))
    if any(not expected.expected or 0.5 < fix / expected.expected < 2 for fix in shifted):
        return tr("a misplaced decimal mark")
    return tr(quantity.other_cause)


def _format_short(figure: float) -> str:
    """Return four significant digits, without the zeros that would end a decimal."""
    places = max(places_for(figure, 4), 0)
    text = fixed(figure, places)
    return text.rstrip("0").rstrip(".,") if places else text
