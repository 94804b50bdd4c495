"""This module derives a value's expected range from its peers, the other runs or items.

Peers are compared by ratios, and the range grows with their scatter, so a campaign whose runs
differ widely raises no alarm.
"""

import math
from collections.abc import Mapping
from typing import NamedTuple

from .anomalies import Range

# The range grows to this many standard deviations of the peers' logarithms on each side.
_DEVIATIONS = 4
# However few the peers are, a misplaced decimal mark has to show.
_WIDEST_FACTOR = 6


class Factors(NamedTuple):
    """These factors say how far a value may always lie from its peers, however well they agree."""

    usual: float
    possible: float


class Peers:
    """Peers hold one figure for each run or item, and predict each figure from the others."""

    def __init__(self, figures: Mapping[str, float], factors: Factors) -> None:
        """Take positive figures, keyed by the id of their run or item."""
        self._logs = {name: math.log(figure) for name, figure in figures.items()}
        self._sum = math.fsum(self._logs.values())
        self._sum_of_squares = math.fsum(log * log for log in self._logs.values())
        self._factors, self._sorted = factors, sorted(self._logs.values())

    def range_for(self, name: str, scale: float = 1) -> Range | None:
        """Return the range that the others predict for `name`, times `scale`.

        Return None if there are no others.
        """
        own = self._logs.get(name, 0.0)
        if (count := len(self._logs) - (name in self._logs)) < 1:
            return None
        mean = (self._sum - own) / count
        squares = max(self._sum_of_squares - own * own - count * mean * mean, 0)
        deviation = math.sqrt(squares / (count - 1)) if count > 1 else 0

        lowest, highest = self._sorted[0], self._sorted[-1]
        if name in self._logs:
            lowest = self._sorted[1] if own == lowest else lowest
            highest = self._sorted[-2] if own == highest else highest

        # One or two peers say little of their scatter, so the factors are raised for them.
        usual, possible = (
            math.log(min(factor ** (1 + 1 / count**2), _WIDEST_FACTOR)) for factor in self._factors
        )
        reach = _DEVIATIONS * deviation
        # However the peers scatter, the possible range ends one factor beyond the outermost peer.
        lowest = max(mean - max(possible, reach), lowest - possible)
        highest = min(mean + max(possible, reach), highest + possible)
        low, high = max(mean - max(usual, reach), lowest), min(mean + max(usual, reach), highest)
        bounds = Range(math.exp(lowest), math.exp(low), math.exp(high), math.exp(highest))
        only_peer = next(other for other in self._logs if other != name) if count == 1 else None
        return bounds.scaled(scale)._replace(expected=math.exp(mean) * scale, only_peer=only_peer)
