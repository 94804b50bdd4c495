"""Rows of cells, and how many of them a file may have."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime, timedelta
from decimal import Decimal

Cell = str | Decimal | datetime
# With its number in the file.
Row = tuple[int, list[Cell]]

MAX_FILE_BYTES = 250 * 2**20
MAX_UNPACKED_BYTES = 500 * 2**20
MAX_ROWS = 2_000_000
MAX_COLUMNS = 2_000
MAX_CELLS = 20_000_000
# As much as a cell of Excel's holds.
MAX_CELL_LENGTH = 32_767


class UnreadableError(ValueError):
    """Its text says what was expected."""

    def __init__(self, expected: str, row: int | None = None, value: str | None = None) -> None:
        super().__init__(expected)
        self.row, self.value = row, value


@dataclass(frozen=True)
class Grid:
    """A text file, or one sheet of a workbook, without its empty rows."""

    file: str
    rows: list[Row]
    sheet: str | None = None
    delimiter: str | None = None

    @property
    def name(self) -> str:
        return self.file if self.sheet is None else f"{self.file}, sheet {self.sheet}"


def filled_rows(rows: Iterable[Row]) -> list[Row]:
    filled, count = list[Row](), 0
    for number, cells in rows:
        if cells.count("") == len(cells):
            continue
        count += len(cells)
        if len(filled) == MAX_ROWS or count > MAX_CELLS:
            raise UnreadableError(f"at most {MAX_ROWS:,} rows and {MAX_CELLS:,} cells", number)
        if len(cells) > MAX_COLUMNS and any(cell != "" for cell in cells[MAX_COLUMNS:]):
            raise UnreadableError(f"at most {MAX_COLUMNS:,} columns", number)
        if max(map(len, map(str, cells))) > MAX_CELL_LENGTH:
            raise UnreadableError(f"cells of at most {MAX_CELL_LENGTH:,} characters", number)
        filled.append((number, cells[:MAX_COLUMNS]))
    return filled


def text_of(cell: Cell) -> str:
    if isinstance(cell, str):
        return cell
    return f"{cell:f}" if isinstance(cell, Decimal) else cell.isoformat(" ")


def is_in_percent(number_format: str) -> bool:
    """A sign in quotes, or behind a backslash, an underscore or a star, scales nothing."""
    return "%" in number_format and "%" in re.sub(r'"[^"]*"|[\\_*].', "", number_format)


def number_cell(value: float, in_percent: bool) -> Cell:
    """9.8 % is kept as 0.098, so it is passed on as it shows, and not as that number."""
    # A spreadsheet keeps 15 digits; what lies beyond them was never typed.
    number = Decimal(f"{value * 100 if in_percent else value:.15g}")
    return f"{number}%" if in_percent else number if number.is_finite() else str(value)


def time_cell(value: datetime, shows_hours: bool) -> Cell:
    if not shows_hours and value.time() == datetime.min.time():
        return value.date().isoformat()
    # It keeps times as fractions of a day, so 09:00 may come back a little short.
    return (value + timedelta(seconds=0.5)).replace(microsecond=0)


def clock_cell(since_midnight: timedelta) -> Cell:
    minutes, seconds = divmod(round(since_midnight.total_seconds()), 60)
    return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
