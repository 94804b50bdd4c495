"""A logger's channel: its unit, and its values without the marks for a missing one."""

import re
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ..files.grid import Cell, text_of
from ..headings import is_unit

# The ends of 16 bits, at the usual scales, and rows of eights and nines.
_SENTINELS = np.array(
    [
        *(-32768, -32767, -3276.8, -3276.7, -327.68, -888.88, -888.888, -8888, -6999, -7999),
        *(-99.9, -99.99, -999, -999.9, -999.99, -9999, -9999.9, -9999.99, -99999, -999999),
        *(32767, 3276.7, 327.67, 65535, 6553.5, 655.35, 9999, 9999.9, 9999.99, 99999, 999999),
    ]
)
# These are a mark only beside other values, since they may be the air's pressure all day.
_AMBIGUOUS_SENTINELS = np.array([999, 999.9, 999.99])
# Instruments send 9.9e37 for an overload.
_OVERLOAD = 1e30
# A channel that comes this close to a mark passes through it in earnest.
_NEAR = 0.03
_UNIT_IN_A_HEADING = re.compile(r"\[([^\]]+)\]|\(([^():]{1,12})\)|, *([^\s,(]+)|[ _/]([^\s_(\[]+)$")


@dataclass(frozen=True)
class Channel:
    # As in the file.
    name: str
    unit: str | None
    # One for each row of the log, and NaN where there is none.
    values: NDArray[np.float64]

    @cached_property
    def count(self) -> int:
        return int(np.count_nonzero(~np.isnan(self.values)))

    @property
    def mean(self) -> float | None:
        return (
            float(np.sum(self.values, where=~np.isnan(self.values)) / self.count)
            if self.count
            else None
        )


def channel_of(heading: str, unit: str, values: NDArray[np.float64]) -> Channel:
    _clear_sentinels(values)
    return Channel(heading, unit or _find_unit(heading), values)


def _clear_sentinels(values: NDArray[np.float64]) -> None:
    # Most channels have next to nothing this far out, and only that needs a closer look.
    indexes = np.flatnonzero(
        (values <= (1 - _NEAR) * _SENTINELS[_SENTINELS < 0].max())
        | (values >= (1 - _NEAR) * _SENTINELS[_SENTINELS > 0].min())
    )
    if not len(extreme := values[indexes]):
        return
    varies = np.nanmin(values) < np.nanmax(values)
    is_sentinel = np.isin(extreme, [*_SENTINELS, *_AMBIGUOUS_SENTINELS] if varies else _SENTINELS)
    others = extreme[~is_sentinel]
    sentinels = [
        m
        for m in np.unique(extreme[is_sentinel])
        if not (np.abs(others - m) <= _NEAR * abs(m)).any()
    ]
    values[indexes[np.isin(extreme, sentinels) | (np.abs(extreme) > _OVERLOAD)]] = np.nan


def _find_unit(heading: str) -> str | None:
    if prefix := re.match(r"(%|ppm|°[CF]|m/s|hPa|mbar) ?[A-Za-z]", heading):
        return prefix[1]
    for match in _UNIT_IN_A_HEADING.finditer(heading):
        if match[1] or match[2] or is_unit(match[3] or match[4]):
            return match[match.lastindex or 0]
    return None


def units_of(row: list[Cell], above: list[Cell]) -> list[str]:
    """Empty unless this is a row of units, below a row of headings."""
    filled = [cell for cell in row if cell != ""]
    if 2 * sum(map(is_unit, filled)) < max(len(filled) - 2, 1) or 2 * len(above) <= len(row):
        return []
    return [text_of(cell).strip("[]()") for cell in row]
