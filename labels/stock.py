"""This module lists the label stocks, with sizes from LibreOffice's and glabels' definitions."""

from dataclasses import dataclass

from ..errors import InputError
from ..language.phrases import join_or
from ..language.translation import phrase, tr

_A4_MM = (210.0, 297.0)


@dataclass(frozen=True)
class Stock:
    """A stock is a sheet or a roll of blank labels, with their size and layout."""

    label_mm: tuple[float, float]
    page_mm: tuple[float, float]
    grid: tuple[int, int] = (1, 1)
    first_corner_mm: tuple[float, float] = (0, 0)
    gap_mm: float = 0
    # The printer cannot reach, or might miss, this margin at the left and right of a label.
    side_mm: float = 0.5

    @property
    def per_page(self) -> int:
        return self.grid[0] * self.grid[1]

    def corner_mm(self, place: int) -> tuple[float, float]:
        """Return the top left corner of the label at a position, counted row by row from 0."""
        row, column = divmod(place, self.grid[0])
        (left, top), (width, height) = self.first_corner_mm, self.label_mm
        return left + column * (width + self.gap_mm), top + row * height


def _roll(width_mm: float, height_mm: float) -> Stock:
    return Stock((width_mm, height_mm), (width_mm, height_mm), side_mm=2)


STOCKS = {
    "zweckform-3657": Stock((48.5, 25.4), _A4_MM, (4, 10), (8, 21.43)),
    "zweckform-3667": Stock((48.5, 16.9), _A4_MM, (4, 16), (8, 13.23)),
    "zweckform-l6009": Stock((45.72, 21.17), _A4_MM, (4, 12), (9.75, 21.41), gap_mm=2.54),
    "zweckform-l4732": Stock((35.56, 16.93), _A4_MM, (5, 16), (11.02, 12.99), gap_mm=2.54),
    "brother-62x29": _roll(62, 29),
    "brother-dk-1204": _roll(54, 17),
    "dymo-11352": _roll(54, 25),
    "dymo-11355": _roll(51, 19),
    "zebra-51x25": _roll(50.8, 25.4),
}
# This is the nearest to the 2 × 5 cm of DBFZ's procedures with room for a piece's four facts.
DEFAULT_SHEET = "zweckform-3657"
DEFAULT_ROLL = "zebra-51x25"


def find_stock(name: str) -> Stock:
    """Return the stock with this name, ignoring case, or raise InputError."""
    if name.lower() not in STOCKS:
        message = phrase("There is no label stock {name}. Choose {names}.")
        raise InputError(tr(message, name=repr(name), names=join_or(STOCKS)))
    return STOCKS[name.lower()]
