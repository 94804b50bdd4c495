"""This module finds a log channel's unit, and removes the sentinels for missing values."""

import re
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ...readers.grid import Cell, text_of
from ...readers.headings import is_unit

# Loggers mark a missing value with a 16-bit limit, at the usual scales, or with eights or nines.
_SENTINELS = np.array(
    [
        *(-32768, -32767, -3276.8, -3276.7, -327.68, -888.88, -888.888, -8888, -6999, -7999),
        *(-99.9, -99.99, -999, -999.9, -999.99, -9999, -9999.9, -9999.99, -99999, -999999),
        *(32767, 3276.7, 327.67, 65535, 6553.5, 655.35, 9999, 9999.9, 9999.99, 99999, 999999),
    ]
)
# These are sentinels only if the channel varies, since they may be the air pressure all day.
_AMBIGUOUS_SENTINELS = np.array([999, 999.9, 999.99])
# Instruments send 9.9e37 for an overload.
_OVERLOAD = 1e30
# If other values come within this fraction of a sentinel, it is a real reading.
_NEAR = 0.03
_UNIT_IN_A_HEADING = re.compile(r"\[([^\]]+)\]|\(([^():]{1,12})\)|, *([^\s,(]+)|[ _/]([^\s_(\[]+)$")


@dataclass(frozen=True)
class Channel:
    """A channel is one column of a log, with its unit and values."""

    # The name is the heading as the file has it.
    name: str
    unit: str | None
    # There is one value for each row of the log, which is NaN where it is missing.
    values: NDArray[np.float64]

    @cached_property
    def count(self) -> int:
        """Return how many rows have a value."""
        return int(np.count_nonzero(~np.isnan(self.values)))

    @property
    def mean(self) -> float | None:
        """Return the mean of the values, or None if there are none."""
        total = np.sum(self.values, where=~np.isnan(self.values))
        return float(total / self.count) if self.count else None


def clear_sentinels(values: NDArray[np.float64]) -> None:
    """Replace sentinels such as -9999 in `values` with NaN."""
    # Few values are this extreme, so only those are compared with the sentinels.
    indexes = np.flatnonzero(
        (values <= (1 - _NEAR) * _SENTINELS[_SENTINELS < 0].max())
        | (values >= (1 - _NEAR) * _SENTINELS[_SENTINELS > 0].min())
    )
    if not len(extreme := values[indexes]):
        return
    varies = np.nanmin(values) < np.nanmax(values)
    is_sentinel = np.isin(extreme, [*_SENTINELS, *_AMBIGUOUS_SENTINELS] if varies else _SENTINELS)
    suspects, others = np.unique(extreme[is_sentinel]), extreme[~is_sentinel]
    sentinels = [s for s in suspects if not (np.abs(others - s) <= _NEAR * abs(s)).any()]
    values[indexes[np.isin(extreme, sentinels) | (np.abs(extreme) > _OVERLOAD)]] = np.nan


def find_unit(heading: str) -> str | None:
    """Return the unit that a heading states, or None."""
    if prefix := re.match(r"(%|ppm|°[CF]|m/s|hPa|mbar) ?[A-Za-z]", heading):
        return prefix[1]
    for match in _UNIT_IN_A_HEADING.finditer(heading):
        if match[1] or match[2] or is_unit(match[3] or match[4]):
            return match[match.lastindex or 0]
    return None


def parse_unit_row(row: list[Cell], above: list[Cell]) -> list[str]:
    """Return the units in a row below the headings, or [] if it is no row of units."""
    filled = [cell for cell in row if cell != ""]
    if 2 * sum(map(is_unit, filled)) < max(len(filled) - 2, 1) or 2 * len(above) <= len(row):
        return []
    return [text_of(cell).strip("[]()") for cell in row]
