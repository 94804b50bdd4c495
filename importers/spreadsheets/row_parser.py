"""This module parses the cells of a lab's sheet, and records a problem for each invalid one."""

import re
from datetime import datetime, tzinfo
from decimal import Decimal
from typing import Any

from ...errors import Problem
from ...methods.records.column import Bounds, Column
from ...readers.dates import detect_calendar, join_stamp, parse_clock, split_stamp
from ...readers.grid import Cell, Row, text_of
from ...readers.headings import column_name
from ...readers.loader import FileLoader
from ...readers.numbers import is_number
from ...readers.options import expected_text
from ...readers.sheets import sheet_notation
from ...schemas.columns import ITEMS, READING_UNITS, RUNS, WEIGHINGS
from ...schemas.tables import CellFormats, parse_cell
from .layout import Layout
from .roles import CONVERTED, METERED, RUN_ROLES, TIME_ROLES, mass_and_unit

_COLUMNS = {
    **{column.name: column for column in (*WEIGHINGS, *ITEMS, *RUNS)},
    METERED: Column(METERED, "number", "", bounds=Bounds(ge=0)),
}
_NO_VALUE = re.compile(r"[-–—/?]+|#?n[/.]? ?[av]\.?|nan|none|null|k\. ?a\.|missing|fehlt", re.I)
_WITH_UNIT = re.compile(r"(.*[\d.,])\s*([mµμu]?g)")


class RowParser:
    """A row parser reads typed values from the rows of a lab's sheet, by column role."""

    def __init__(self, layout: Layout, unit: str | None, zone: tzinfo, loader: FileLoader) -> None:
        self._layout, self._loader, self._unit = layout, loader, unit or layout.unit
        sheet, roles = layout.sheet, list(enumerate(layout.roles))
        numeric = [col for col, role in roles if mass_and_unit(role) or role in RUN_ROLES]
        dates = [col for col, role in roles if role in (*TIME_ROLES, "start", "end")]
        numbers = (_split_unit(cell)[0] for col in numeric for cell in sheet.column(col))
        stamps = (cell for col in dates for cell in sheet.column(col))
        calendar = detect_calendar(stamps, zone, loader.options.date_order)
        self._formats = CellFormats(sheet_notation(sheet, numbers, loader), calendar)

    def cell(self, row: Row, role: str) -> Cell:
        """Return a role's cell, or "" if the column is absent or the cell says "no value"."""
        col = self._layout.column_of(role)
        return "" if col is None or _NO_VALUE.fullmatch(text_of(row[1][col])) else row[1][col]

    def add_problem(self, row: Row, col: int | None, expected: str) -> None:
        """Record a problem with a row, and with one of its cells if `col` is given."""
        sheet = self._layout.sheet
        where = (None, None) if col is None else (sheet.headings[col], text_of(row[1][col]))
        self._loader.problems.append(Problem(sheet.name, expected, row[0], *where))

    def value(self, row: Row, role: str) -> Any:
        """Return a role's parsed value, or None if it is empty or invalid."""
        col = self._layout.column_of(role)
        return None if col is None else self._parse(row, col, _COLUMNS[role], self.cell(row, role))

    def masses_mg(self, row: Row, mass: str) -> tuple[Decimal, ...]:
        """Return a row's readings of one mass, such as its tare, in milligrams."""
        masses = (self._mass_mg(row, col, mass) for col in self._layout.mass_columns(mass))
        return tuple(mg for mg in masses if mg is not None)

    def time(self, row: Row, clock: str, *days: str) -> datetime | None:
        """Return a row's date and time, or None if it has only one of the two."""
        day = next((cell for role in days if (cell := self.cell(row, role)) != ""), "")
        cell = join_stamp(day, self.cell(row, clock)) or day
        is_serial_time = is_number(cell) and re.search("[.,]", text_of(cell))
        if not all(split_stamp(text_of(cell))) and not is_serial_time:
            return None
        col = next(n for role in (clock, *days) if (n := self._layout.column_of(role)) is not None)
        parsed: datetime | None = self._parse(row, col, _COLUMNS["time"], cell)
        return parsed

    def run_fields(self, row: Row) -> dict[str, Any]:
        """Return the fields of a run that a row gives, in dustledger's units."""
        fields: dict[str, Any] = {name: self.time(row, name, "date") for name in ("start", "end")}
        fields = {name: time for name, time in fields.items() if self.cell(row, name) != ""}
        for col, role in enumerate(self._layout.roles):
            if role in RUN_ROLES and role not in ("start", "end"):
                name, factor = CONVERTED.get(role, (role, None))
                fields[name] = self._parse(row, col, _COLUMNS[name], self.cell(row, role), factor)
        if not fields.get("start") and fields.get("sampling_min") is None:
            fields["sampling_min"] = self._minutes_from_clock_times(row)
        return {name: value for name, value in fields.items() if value is not None}

    def _minutes_from_clock_times(self, row: Row) -> Decimal | None:
        try:
            start, end = (parse_clock(text_of(self.cell(row, r))) for r in ("start", "end"))
        except ValueError:
            return None
        first, last = (3600 * t.hour + 60 * t.minute + t.second for t in (start, end))
        return round(Decimal(last - first) / 60, 2) if last > first else None

    def _mass_mg(self, row: Row, col: int, mass: str) -> Decimal | None:
        cell, cell_unit = _split_unit(row[1][col])
        # The sheet's own net is only compared, so a failed formula there stops nothing.
        is_failed_net = mass == "net" and not is_number(cell)
        if cell == "" or _NO_VALUE.fullmatch(text_of(cell)) or is_failed_net:
            return None
        unit = cell_unit or column_name(self.cell(row, "unit")) or self._unit_of(col, mass)
        if unit not in READING_UNITS:
            sheet = self._layout.sheet
            expected = "a unit: mg, g or µg. Settle it with --unit mg, g or ug"
            problem = Problem(sheet.name, expected, sheet.header_row, sheet.headings[col])
            self._loader.problems.append(problem)
            return None
        bounds = None if mass == "net" else Bounds(ge=0)
        column = Column(f"mass_{unit}", "number", "", bounds=bounds, unit=unit)
        value: Decimal | None = self._parse(row, col, column, cell)
        return None if value is None else value.scaleb(READING_UNITS[unit])

    def _unit_of(self, col: int, mass: str) -> str:
        """Return the column's unit, or that of its mass's other readings, or the sheet's."""
        columns = self._layout.mass_columns(mass)
        units = {n: self._layout.roles[n].partition("_")[2] for n in columns}
        shared = set(units.values()) - {""}
        return units[col] or (shared.pop() if len(shared) == 1 else self._unit or "")

    def _parse(
        self, row: Row, col: int, column: Column, cell: Cell, factor: Decimal | None = None
    ) -> Any:
        if cell == "":
            return None
        try:
            value = parse_cell(column, cell, self._formats)
            value = value if factor is None else value * factor
            if column.bounds and not column.bounds.admits(float(value)):
                raise ValueError(f"a number {column.bounds} for {column.name}")
            if column.words and value not in column.words:
                raise ValueError(" or ".join(column.words))
        except ValueError as error:
            self.add_problem(row, col, expected_text(error))
            return None
        return value


def _split_unit(cell: Cell) -> tuple[Cell, str]:
    match = _WITH_UNIT.fullmatch(cell) if isinstance(cell, str) else None
    return (match[1], column_name(match[2])) if match else (cell, "")
