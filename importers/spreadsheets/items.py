"""This module gathers the rows of a lab's sheet into items with their series of readings."""

from dataclasses import dataclass, field, replace
from datetime import timedelta
from decimal import Decimal
from typing import Any, cast

from ...methods.records import Weighing
from ...methods.vocabulary import Stage
from ...readers.dates import split_stamp
from ...readers.grid import Row, text_of
from ...readers.loader import FileLoader
from .layout import Layout, stage_of
from .row_parser import RowParser

# By our own rule, readings further apart than this belong to different series.
_MAX_SERIES_GAP = timedelta(minutes=15)
# By our own rule, a tare after a gross starts a second use if it differs by more than this.
_SAME_TARE_MG = Decimal("0.5")


@dataclass
class SheetItem:
    """A sheet item is one use of a filter or other item, with its weighings."""

    id: str
    row: int
    # The count is above 1 if the id has been used before.
    use: int
    facts: dict[str, Any] = field(default_factory=dict)
    run_fields: dict[str, Any] = field(default_factory=dict)
    weighings: list[Weighing] = field(default_factory=list)

    @property
    def name(self) -> str:
        """Return the item's id, followed by the number of its use from the second use on."""
        return self.id if self.use == 1 else f"{self.id} ({self.use})"

    def last(self, stage: str) -> Weighing | None:
        """Return the item's latest weighing of a stage, or None."""
        return next((w for w in reversed(self.weighings) if w.stage == stage), None)


def collect_items(layout: Layout, parser: RowParser, loader: FileLoader) -> list[SheetItem]:
    """Group a sheet's rows into items, and warn of the rows that have no mass."""
    items: list[SheetItem] = []
    latest: dict[str, SheetItem] = {}
    days: dict[tuple[str, str], str] = {}
    is_long, name, empty_rows = layout.shape == "row-a-reading", None, []
    key = "item" if "item" in layout.roles else "run"
    has_one_reading = len(layout.mass_columns("reading")) == 1
    for row in layout.sheet.rows:
        if not (weighings := _read_weighings(layout, parser, row)):
            empty_rows.append(str(row[0]))
            continue
        # An id that applies to several rows is often written only in the first.
        name = parser.value(row, key) or (name if is_long else None)
        if name is None:
            if row is not layout.sheet.rows[-1] or not _is_total_row(weighings, items):
                expected = "the filter's id, since the row holds a mass"
                parser.add_problem(row, layout.column_of(key), expected)
            continue
        facts = {role: parser.value(row, role) for role in ("run", "kind", "role", "remarks")}
        facts["sheet_net_mg"] = next(iter(parser.masses_mg(row, "net")), None)
        item = latest.get(name)
        if item is None or _is_another_use(item, weighings, facts["run"], is_long):
            item = latest[name] = SheetItem(name, row[0], use=item.use + 1 if item else 1)
            items.append(item)
        item.facts |= {fact: value for fact, value in facts.items() if value is not None}
        item.run_fields |= parser.run_fields(row)
        day = split_stamp(text_of(parser.cell(row, "date") or parser.cell(row, "time")))[0]
        for weighing in weighings:
            is_same_day = days.get((item.name, weighing.stage), day) == day or not day
            days[item.name, weighing.stage] = day or days.get((item.name, weighing.stage), "")
            may_join = has_one_reading and (is_same_day or weighing.time is not None)
            _add_weighing(item, replace(weighing, item=item.name), may_join)
    if empty_rows:
        rows = ", ".join(empty_rows[:20]) + (", …" if empty_rows[20:] else "")
        loader.warnings.append(f"{layout.sheet.name}: rows without a mass were left out: {rows}.")
    return items


def _read_weighings(layout: Layout, parser: RowParser, row: Row) -> list[Weighing]:
    if layout.shape == "row-a-reading":
        readings, stage = parser.masses_mg(row, "reading"), stage_of(parser.cell(row, "stage"))
        if readings and stage is None:
            parser.add_problem(row, layout.column_of("stage"), "tare or gross")
        series = {stage: (readings, parser.time(row, "time", "date"))} if stage else {}
    else:
        series = {
            name: (parser.masses_mg(row, name), parser.time(row, f"{name}_time", f"{name}_date"))
            for name in ("tare", "gross")
        }
    names = {role: parser.value(row, role) for role in ("operator", "balance")}
    return [
        Weighing(item="", stage=cast("Stage", stage), time=time, readings_mg=readings, **names)
        for stage, (readings, time) in series.items()
        if readings
    ]


def _is_total_row(weighings: list[Weighing], items: list[SheetItem]) -> bool:
    """Return whether a row's first mass is the sum of those above, as in a total row."""
    stage, first = weighings[0].stage, weighings[0].readings_mg[0]
    total = sum(w.readings_mg[0] for item in items for w in item.weighings if w.stage == stage)
    return len(items) > 1 and abs(first - total) <= first / 10_000


def _is_another_use(
    item: SheetItem, weighings: list[Weighing], run: str | None, is_long: bool
) -> bool:
    if run is not None and item.facts.get("run", run) != run:
        return True
    if not is_long:
        return any(item.last(weighing.stage) for weighing in weighings)
    tare, (new,) = item.last("tare"), weighings
    if new.stage != "tare" or tare is None or item.last("gross") is None:
        return False
    return abs(new.readings_mg[0] - tare.readings_mg[0]) > _SAME_TARE_MG


def _add_weighing(item: SheetItem, new: Weighing, may_join: bool) -> None:
    """Add a weighing to an item, or join its readings to the series that it continues."""
    last = item.last(new.stage)
    is_apart = last and last.time and new.time and abs(new.time - last.time) > _MAX_SERIES_GAP
    if last and may_join and not is_apart:
        index = max(n for n, weighing in enumerate(item.weighings) if weighing is last)
        item.weighings[index] = replace(last, readings_mg=last.readings_mg + new.readings_mg)
    else:
        earlier = sum(weighing.stage == new.stage for weighing in item.weighings)
        item.weighings.append(new if new.time else replace(new, sequence=earlier))
