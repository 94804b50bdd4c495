"""The cells of a lab's own sheet as values, with a problem noted for each that is none."""

import re
from datetime import datetime, tzinfo
from decimal import Decimal
from typing import Any

from ...errors import Problem
from .. import cells, times
from ..columns import ITEMS, READING_UNITS, RUNS, WEIGHINGS, Bounds, Column
from ..files.grid import Cell, Row, text_of
from ..files.habits import expected_by
from ..files.reading import Reading
from ..headings import column_name
from ..sheets import notation_in
from ..tables import Spelling, typed_value
from .layout import Layout
from .roles import CONVERTED, METERED, OF_A_RUN, TIMES, mass_of

_COLUMNS = {
    **{column.name: column for column in (*WEIGHINGS, *ITEMS, *RUNS)},
    METERED: Column(METERED, "number", "", bounds=Bounds(ge=0)),
}
_NO_VALUE = re.compile(r"[-–—/?]+|#?n[/.]? ?[av]\.?|nan|none|null|k\. ?a\.|missing|fehlt", re.I)
_WITH_UNIT = re.compile(r"(.*[\d.,])\s*([mµμu]?g)")


class Values:
    def __init__(self, layout: Layout, unit: str | None, zone: tzinfo, reading: Reading) -> None:
        self._layout, self._reading, self._unit = layout, reading, unit or layout.unit
        sheet, habits, roles = layout.sheet, reading.habits, list(enumerate(layout.roles))
        figures = [at for at, role in roles if mass_of(role) or role in OF_A_RUN]
        dates = [at for at, role in roles if role in (*TIMES, "start", "end")]
        numbers = (_without_unit(cell)[0] for at in figures for cell in sheet.column(at))
        self._spelling = Spelling(
            notation_in(sheet, numbers, reading),
            times.calendar_of(
                (c for at in dates for c in sheet.column(at)), zone, habits.date_order
            ),
        )

    def cell(self, row: Row, role: str) -> Cell:
        at = self._layout.at(role)
        return "" if at is None or _NO_VALUE.fullmatch(text_of(row[1][at])) else row[1][at]

    def refuse(self, row: Row, at: int | None, expected: str) -> None:
        sheet = self._layout.sheet
        where = (None, None) if at is None else (sheet.headings[at], text_of(row[1][at]))
        self._reading.problems.append(Problem(sheet.name, expected, row[0], *where))

    def value(self, row: Row, role: str) -> Any:
        at = self._layout.at(role)
        return None if at is None else self._typed(row, at, _COLUMNS[role], self.cell(row, role))

    def masses_mg(self, row: Row, mass: str) -> tuple[Decimal, ...]:
        found = (self._mass_mg(row, at, mass) for at in self._layout.masses(mass))
        return tuple(mg for mg in found if mg is not None)

    def time(self, row: Row, clock: str, *days: str) -> datetime | None:
        """None where there is a date alone, or a time of day alone."""
        day = next((cell for role in days if (cell := self.cell(row, role)) != ""), "")
        cell = times.joined_with(day, self.cell(row, clock)) or day
        date, at = times.split(text_of(cell))
        if not (date and at) and not (cells.is_number(cell) and re.search("[.,]", text_of(cell))):
            return None
        where = next(n for role in (clock, *days) if (n := self._layout.at(role)) is not None)
        found: datetime | None = self._typed(row, where, _COLUMNS["time"], cell)
        return found

    def of_run(self, row: Row) -> dict[str, Any]:
        found: dict[str, Any] = {name: self.time(row, name, "date") for name in ("start", "end")}
        found = {name: time for name, time in found.items() if self.cell(row, name) != ""}
        for at, role in enumerate(self._layout.roles):
            if role in OF_A_RUN and role not in ("start", "end"):
                name, factor = CONVERTED.get(role, (role, None))
                found[name] = self._typed(row, at, _COLUMNS[name], self.cell(row, role), factor)
        if not found.get("start") and found.get("sampling_min") is None:
            found["sampling_min"] = self._minutes_by_the_clock(row)
        return {name: value for name, value in found.items() if value is not None}

    def _minutes_by_the_clock(self, row: Row) -> Decimal | None:
        try:
            start, end = (times.time_of_day(text_of(self.cell(row, r))) for r in ("start", "end"))
        except ValueError:
            return None
        first, last = (3600 * at.hour + 60 * at.minute + at.second for at in (start, end))
        return round(Decimal(last - first) / 60, 2) if last > first else None

    def _mass_mg(self, row: Row, at: int, mass: str) -> Decimal | None:
        cell, own_unit = _without_unit(row[1][at])
        # The sheet's own net is only compared, so a failed formula there stops nothing.
        if (
            cell == ""
            or _NO_VALUE.fullmatch(text_of(cell))
            or (mass == "net" and not cells.is_number(cell))
        ):
            return None
        unit = own_unit or column_name(self.cell(row, "unit")) or self._unit_of(at, mass)
        if unit not in READING_UNITS:
            sheet = self._layout.sheet
            expected = "a unit: mg, g or µg. Settle it with --unit mg, g or ug"
            self._reading.problems.append(
                Problem(sheet.name, expected, sheet.header_row, sheet.headings[at])
            )
            return None
        column = Column(
            f"mass_{unit}", "number", "", bounds=None if mass == "net" else Bounds(ge=0)
        )
        found: Decimal | None = self._typed(row, at, column, cell)
        return None if found is None else found.scaleb(READING_UNITS[unit])

    def _unit_of(self, at: int, mass: str) -> str:
        """Its own, or the one that the other readings of its mass have, or the sheet's."""
        units = {n: self._layout.roles[n].partition("_")[2] for n in self._layout.masses(mass)}
        shared = set(units.values()) - {""}
        return units[at] or (shared.pop() if len(shared) == 1 else self._unit or "")

    def _typed(
        self, row: Row, at: int, column: Column, cell: Cell, factor: Decimal | None = None
    ) -> Any:
        if cell == "":
            return None
        try:
            value = typed_value(column, cell, self._spelling)
            value = value if factor is None else value * factor
            if column.bounds and not column.bounds.admits(float(value)):
                raise ValueError(f"a number {column.bounds} for {column.name}")
            if column.words and value not in column.words:
                raise ValueError(" or ".join(column.words))
        except ValueError as fault:
            self.refuse(row, at, expected_by(fault))
            return None
        return value


def _without_unit(cell: Cell) -> tuple[Cell, str]:
    found = _WITH_UNIT.fullmatch(cell) if isinstance(cell, str) else None
    return (found[1], column_name(found[2])) if found else (cell, "")
