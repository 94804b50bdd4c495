"""Finding a table in a file or a sheet: its header, and the rows below it."""

import csv
import io
import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from pathlib import Path

from ..errors import Problem
from .text import Reading, unguarded

Cell = str | Decimal | datetime
Row = tuple[int, list[Cell]]

_DELIMITERS = ",;\t|"
_TITLE_ROWS = 30


@dataclass(frozen=True)
class Sheet:
    name: str
    header_row: int
    headings: list[str]
    rows: list[Row]
    delimiter: str | None


def column_name(heading: Cell) -> str:
    """A heading as we spell it.

    >>> column_name(" Reading 1 [µg] "), column_name("O2 (%)")
    ('reading_1_ug', 'o2_pct')
    """
    plain = unicodedata.normalize("NFKC", str(heading)).lower()
    return "_".join(re.findall(r"[^\W_]+", plain.replace("μ", "u").replace("%", " pct")))


def csv_sheet(path: Path, key: str, reading: Reading) -> Sheet | None:
    """The table whose header holds the column `key`, under whichever delimiter shows it."""
    text = reading.text_of(path)
    if text is None:
        return None
    headers = {}
    for delimiter in _DELIMITERS:
        top = csv.reader(text[:100_000].split("\n")[:_TITLE_ROWS], delimiter=delimiter)
        headers[delimiter] = max((len(row) for row in top if _is_header(list(row), key)), default=0)
    delimiter = max(headers, key=lambda candidate: headers[candidate])
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, strict=True, skipinitialspace=True)
    rows: list[Row] = []
    try:
        for number, cells in enumerate(reader, 1):
            rows.append((number, [unguarded(cell.strip()) for cell in cells]))
    except csv.Error as error:
        expected = f"cells whose quotes open and close in pairs ({error})"
        reading.problems.append(Problem(path.name, expected, len(rows) + 1))
        return None
    return below_header(path.name, rows, key, delimiter, reading)


def _is_header(cells: list[Cell], key: str) -> bool:
    return any(column_name(cell) == key for cell in cells)


def below_header(
    name: str, rows: list[Row], key: str, delimiter: str | None, reading: Reading
) -> Sheet | None:
    filled = [(number, cells) for number, cells in rows if any(cell != "" for cell in cells)]
    at = next((i for i, (_, row) in enumerate(filled[:_TITLE_ROWS]) if _is_header(row, key)), None)
    if at is None:
        number, first = filled[0] if filled else (1, [])
        found = (delimiter or ",").join(map(str, first))
        reading.problems.append(
            Problem(name, f"a header with the column {key}", number, None, found)
        )
        return None
    header_row, header = filled[at]
    body = [(number, cells) for number, cells in filled[at + 1 :] if cells != header]
    reading.problems.extend(_stray_cells(name, header, body))
    return Sheet(name, header_row, list(map(str, header)), body, delimiter)


def _stray_cells(name: str, header: list[Cell], body: list[Row]) -> Iterator[Problem]:
    """A cell too many shifts all that follow it, so even an empty one is not passed over."""
    all_alike = len({len(cells) for _, cells in body}) == 1
    for number, cells in body:
        unnamed = [
            str(cell)
            for at, cell in enumerate(cells)
            if cell != "" and (at >= len(header) or header[at] == "")
        ]
        if len(cells) > len(header) and (unnamed or not all_alike):
            expected = (
                f"{len(header)} cells as in the header, not {len(cells)}. "
                f"A cell that holds the delimiter, such as a decimal comma, needs quotes"
            )
            yield Problem(name, expected, number)
        elif unnamed:
            yield Problem(name, "a heading above every filled cell", number, value=unnamed[0])
