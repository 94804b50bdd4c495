"""A sheet as typed rows: which heading is which column, and what each cell says."""

import difflib
import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import datetime
from decimal import Decimal
from typing import Any
from zoneinfo import ZoneInfo

from ..errors import Problem
from ..language.translation import tr
from . import cells
from .columns import READING_UNITS, TABLES, Column, reading_column
from .sheets import Cell, Sheet, column_name
from .text import Reading

MAX_ID_LENGTH = 60
MAX_TEXT_LENGTH = 5000
READING = re.compile(rf"reading_(\d{{1,3}})_({'|'.join(READING_UNITS)})")

_UNIT = re.compile(r"_(stp_m3|m_s|mj_kg|ratio|factor|[a-z0-9]{1,4})$")
_SYNONYMS = {"true": "yes", "false": "no", "passed": "pass", "failed": "fail"}


@dataclass
class Table:
    """Rows by their number in the file. A cell that is empty, or unreadable, is left out."""

    name: str
    file: str
    columns: list[Column] = field(default_factory=list)
    rows: dict[int, dict[str, Any]] = field(default_factory=dict)
    written: dict[tuple[int, str], str] = field(default_factory=dict)
    extras: dict[int, dict[str, str]] = field(default_factory=dict)

    def problem(self, row: int, column: str, expected: str) -> Problem:
        return Problem(self.file, expected, row, column, self.written.get((row, column), ""))


def reading_number(column: str) -> int:
    return int(column.split("_")[1])


def misspelling_of(name: str, known: Iterable[str]) -> str | None:
    """The name that was probably meant: nearly the same, or the same with another unit."""
    known = list(known)
    stems = {_UNIT.sub("", other): other for other in known if _UNIT.search(other)}
    close = difflib.get_close_matches(name, known, n=1, cutoff=0.87)
    return close[0] if close else stems.get(name) or stems.get(_UNIT.sub("", name))


def typed_table(name: str, sheet: Sheet, zone: ZoneInfo, reading: Reading) -> Table | None:
    placed, unknown = _place_columns(name, sheet, reading)
    lacking = [c.name for c in TABLES[name] if c.required and c not in placed.values()]
    for column_lacking in lacking:
        reading.problems.append(Problem(sheet.name, f"a column {column_lacking}", sheet.header_row))
    if lacking:
        return None
    table = Table(name, sheet.name, list(placed.values()))
    numeric = [at for at, column in placed.items() if column.holds == "number"]
    mark = cells.decimal_mark(
        (row[at] for _, row in sheet.rows for at in numeric if at < len(row)), sheet.delimiter
    )
    for number, row in sheet.rows:
        table.rows[number], table.extras[number] = {}, {}
        for at, cell in enumerate(row):
            if cell != "" and at in unknown:
                table.extras[number][unknown[at]] = _text(cell)
            elif cell != "" and (column := placed.get(at)):
                table.written[number, column.name] = _text(cell)
                try:
                    table.rows[number][column.name] = typed_value(column, cell, mark, zone)
                except ValueError as expected:
                    reading.problems.append(table.problem(number, column.name, str(expected)))
    return table


def _place_columns(
    table: str, sheet: Sheet, reading: Reading
) -> tuple[dict[int, Column], dict[int, str]]:
    known = {column.name: column for column in TABLES[table]}
    names = [column_name(heading) for heading in sheet.headings]
    placed, unknown = {}, {}
    for at, (name, heading) in enumerate(zip(names, sheet.headings, strict=True)):
        expected = None
        if not heading:
            continue
        if name and name in names[:at]:
            expected = "each column once"
        elif name in known:
            placed[at] = known[name]
        elif table == "weighings" and READING.fullmatch(name):
            placed[at] = reading_column(name)
        elif table == "weighings" and re.match(r"reading(s|\d*_|\d*$)", name):
            expected = "a heading such as reading_1_mg, with the unit mg, g or ug"
        # Passing over a misspelt meter_factor would give a wrong figure without a word.
        elif meant := misspelling_of(name, (other for other in known if other not in names)):
            expected = f"{meant}; if this is another column, give it a name less like that one"
        else:
            unknown[at] = heading
        if expected:
            column = str(at + 1)
            reading.problems.append(
                Problem(sheet.name, expected, sheet.header_row, column, heading)
            )
    if unknown:
        headings = ", ".join(map(repr, unknown.values()))
        reading.warnings.append(f"{sheet.name}: {headings} not known; kept, but not evaluated.")
    return placed, unknown


def _text(cell: Cell) -> str:
    if isinstance(cell, Decimal):
        return f"{cell:f}"
    return cell.isoformat(" ") if isinstance(cell, datetime) else cell


def typed_value(column: Column, cell: Cell, mark: str, zone: ZoneInfo) -> Any:
    if column.holds == "number":
        return cells.number(cell, mark)
    if column.holds == "time":
        return cells.moment(cell, zone)
    text = _text(cell)
    if column.holds == "word":
        return _SYNONYMS.get(text.lower(), text.lower())
    if column.holds == "ids":
        return tuple(part.strip() for part in text.split("+"))
    if column.holds == "id" and (len(text) > MAX_ID_LENGTH or not text.isprintable()):
        raise ValueError(
            tr("an id on one line, of at most {count} visible characters", count=MAX_ID_LENGTH)
        )
    if len(text) > MAX_TEXT_LENGTH:
        raise ValueError(tr("at most {count} characters", count=MAX_TEXT_LENGTH))
    return text
