"""Finding the table in a grid: its header, its units, and the rows that hold records."""

import re
from collections.abc import Callable, Container, Iterable, Iterator
from dataclasses import dataclass

from ..errors import Problem
from .cells import Notation, is_number, notation_of
from .files.delimited import SPACES
from .files.grid import Cell, Grid, Row, text_of
from .files.reading import Reading
from .headings import column_name, is_row_of_units, is_unit

TITLE_ROWS = 60
_TOTAL = re.compile(
    r"(sub|grand_)?totals?|(zwischen|gesamt)?summen?|sum|gesamt|insgesamt"
    r"|mean|average|avg|mittel(wert)?|durchschnitt|std_?dev|standardabweichung"
    r"|min(imum)?|max(imum)?|median|count|anzahl"
)


@dataclass(frozen=True)
class Sheet:
    name: str
    header_row: int
    headings: list[str]
    # Each has a cell for every heading.
    rows: list[Row]
    delimiter: str | None

    def column(self, at: int) -> list[Cell]:
        return [cells[at] for _, cells in self.rows]


def header_at(grid: Grid, merit: Callable[[list[Cell]], int]) -> int | None:
    """The first of the top rows with the most merit, if any has some."""
    merits = [merit(cells) for _, cells in grid.rows[:TITLE_ROWS]]
    return merits.index(max(merits)) if any(merits) else None


def sheet_below(grid: Grid, at: int, reading: Reading, ids: Container[str] = ()) -> Sheet:
    """`ids` are known to name records, even if one reads "Total"."""
    (header_row, header), rest = grid.rows[at], grid.rows[at + 1 :]
    headings, repeated = list(map(text_of, header)), [_trimmed(header)]
    if rest and is_row_of_units(units := rest[0][1]):
        repeated.append(_trimmed(units))
        headings = list(map(with_unit, headings, [*units, *[""] * len(headings)]))
    body = []
    for number, cells in rest:
        if _is_total(cells, ids):
            reading.warnings.append(f"{grid.name}, row {number}, is a total and was left out.")
        elif _trimmed(cells) not in repeated:
            body.append((number, cells))
    reading.problems.extend(stray_cells(grid, header, body))
    rows = [(number, padded(cells, len(headings))) for number, cells in body]
    return Sheet(grid.name, header_row, headings, rows, grid.delimiter)


def notation_in(sheet: Sheet, numbers: Iterable[Cell], reading: Reading) -> Notation:
    notation = notation_of(numbers, sheet.delimiter, reading.habits.mark)
    # A spreadsheet writes commas between its cells only where its decimal mark is the point.
    if notation.in_doubt and sheet.delimiter != ",":
        reading.warnings.append(
            f"{sheet.name}: the point in {notation.in_doubt} was taken as decimal, though it could "
            f"group thousands. Settle it with --decimal-mark point or --decimal-mark comma."
        )
    return notation


def padded(cells: list[Cell], width: int) -> list[Cell]:
    """Cut to a width, or filled up to it with empty cells."""
    return cells if len(cells) == width else [*cells, *[""] * width][:width]


def with_unit(heading: str, unit: Cell) -> str:
    said = f"_{column_name(heading)}".endswith(f"_{column_name(unit)}")
    is_new = heading and is_unit(unit) and not said
    return f"{heading} [{text_of(unit).strip('[]()')}]" if is_new else heading


def _trimmed(cells: list[Cell]) -> list[Cell]:
    end = len(cells)
    while end and cells[end - 1] == "":
        end -= 1
    return cells[:end]


def _is_total(cells: list[Cell], ids: Container[str]) -> bool:
    label = cells[0] or next(cell for cell in cells if cell != "")
    # Most ids end in a digit, and then need not be spelt our way.
    if not isinstance(label, str) or label[-1].isdigit() or label in ids:
        return False
    if not _TOTAL.fullmatch(column_name(label)):
        return False
    figures = cells[cells.index(label) + 1 :]
    return all(cell == "" or is_number(cell) or str(cell)[0] in "=#" for cell in figures)


def stray_cells(grid: Grid, header: list[Cell], body: list[Row]) -> Iterator[Problem]:
    """A cell too many shifts all that follow it, so even an empty one is not passed over."""
    may_shift = grid.delimiter is not None and len({len(cells) for _, cells in body}) > 1
    all_named = "" not in header
    for number, cells in body:
        if all_named and len(cells) == len(header):
            continue
        unnamed = [
            text_of(cell)
            for at, cell in enumerate(cells)
            if cell != "" and (at >= len(header) or header[at] == "")
        ]
        count = f"{len(header)} cells as in the header, not {len(cells)}"
        if grid.delimiter == SPACES and len(cells) != len(header):
            yield Problem(grid.name, f"{count}. Between spaces, a gap cannot be placed", number)
        elif grid.delimiter and len(cells) > len(header) and (unnamed or may_shift):
            advice = "A cell that holds the delimiter, such as a decimal comma, needs quotes"
            yield Problem(grid.name, f"{count}. {advice}", number)
        elif unnamed:
            yield Problem(grid.name, "a heading above every filled cell", number, value=unnamed[0])
