"""Reading a campaign folder. It is taken whole, or refused with every problem listed."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from difflib import get_close_matches
from os import PathLike
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

from ..errors import InputError, Problem
from ..methods.catalog import departs_from_shipped
from ..methods.records import Item, Override, Records, Run, Step, Weighing
from ..methods.weighing import Balances
from .columns import READING_UNITS, TABLES
from .incoming import problems_in
from .settings import SettingsFile, read_campaign_settings, read_method
from .sheets import Row, Sheet, below_header, csv_sheet
from .tables import READING, Table, reading_number, typed_table
from .text import Reading
from .workbook import read_sheets


@dataclass(frozen=True)
class CampaignFolder:
    records: Records
    files: dict[str, bytes]
    warnings: list[str]

    @property
    def defines_method(self) -> bool:
        return any(name.lower() == "method.toml" for name in self.files)


def read_campaign(path: str | PathLike[str]) -> CampaignFolder:
    files, reading = _files_in(Path(path)), Reading()
    settings = SettingsFile(files["campaign.toml"], reading)
    campaign = read_campaign_settings(settings, reading)
    own_method = SettingsFile(files["method.toml"], reading) if "method.toml" in files else None
    method = read_method(settings, own_method)
    tables = _read_tables(files, campaign.zone if campaign else ZoneInfo("UTC"), reading)
    for table in tables.values():
        reading.problems.extend(problems_in(table, tables))
    if reading.problems or campaign is None or method is None:
        raise InputError.listing(reading.problems)
    records = Records(
        campaign=campaign,
        method=method,
        items=_items(tables["items"]),
        runs=tuple(_run(cells) for cells in _rows(tables["runs"])),
        steps=tuple(Step(**cells) for cells in _rows(tables["steps"], "start", ["item"])),
        weighings=tuple(map(_weighing, _rows(tables["weighings"], "time", ["item", "stage"]))),
        overrides=tuple(Override(**cells) for cells in _rows(tables["overrides"])),
    )
    return CampaignFolder(records, reading.files, [*reading.warnings, *_assumptions(records)])


def _files_in(path: Path) -> dict[str, Path]:
    folder = path.parent if path.is_file() else path
    if not folder.is_dir():
        raise InputError(f"There is no folder {path}.")
    files = {file.name.lower(): file for file in sorted(folder.iterdir()) if file.is_file()}
    if "campaign.toml" not in files:
        raise InputError(f"{folder} holds no campaign.toml. `dustledger new` starts a campaign.")
    return files


def _read_tables(files: dict[str, Path], zone: ZoneInfo, reading: Reading) -> dict[str, Table]:
    """A table that is absent is empty; one that cannot be read is left out."""
    (book, sheets), tables = _workbook(files, reading), {}
    for name, columns in TABLES.items():
        file, key = files.get(f"{name}.csv"), columns[0].name
        sheet: Sheet | None = None
        if file is not None:
            sheet = csv_sheet(file, key, reading)
            if name in sheets:
                reading.warnings.append(f"{file.name} was read, and not the sheet in {book}.")
        elif name in sheets:
            sheet = below_header(f"{book}, sheet {name}", sheets[name], key, None, reading)
        elif name == "items":
            expected = "this file, or an xlsx workbook with a sheet named items"
            reading.problems.append(Problem("items.csv", expected))
        else:
            tables[name] = Table(name, f"{name}.csv")
            for near in get_close_matches(f"{name}.csv", files, cutoff=0.8):
                reading.warnings.append(
                    f"{files[near].name} was not read. Should it be {name}.csv?"
                )
        if sheet is not None and (table := typed_table(name, sheet, zone, reading)):
            tables[name] = table
    return tables


def _workbook(files: dict[str, Path], reading: Reading) -> tuple[str, dict[str, list[Row]]]:
    """The one workbook that holds any of the tables. Others are none of our business."""
    has_csv, found = "items.csv" in files, []
    for name, path in files.items():
        # Neither our own results, nor the lock file of a workbook that is open.
        if not name.endswith((".xlsx", ".xlsm")) or name == "results.xlsx" or name[0] in "~.":
            continue
        trial = Reading()
        try:
            sheets = read_sheets(trial.bytes_of(path) or b"", TABLES)
        except ValueError as error:
            if not has_csv:
                reading.problems += trial.problems or [
                    Problem(path.name, f"a workbook that opens ({error})")
                ]
            continue
        if sheets:
            found.append((path.name, sheets))
            reading.files.update(trial.files)
    if len(found) > 1 and not has_csv:
        expected = f"one workbook with the tables; {found[0][0]} has them too"
        reading.problems.append(Problem(found[1][0], expected))
    return found[0] if found else ("", {})


def _rows(table: Table, time: str = "", group: list[str] | None = None) -> Iterator[dict[str, Any]]:
    """Each row as a record's fields. One without a time notes its place in its group."""
    seen: Counter[tuple[str, ...]] = Counter()
    for number, cells in table.rows.items():
        fields = {**cells, "extra": table.extras[number]}
        if group:
            key = tuple(cells[column] for column in group)
            if time not in cells:
                fields["sequence"] = seen[key]
            seen[key] += 1
        yield fields


def _items(table: Table) -> tuple[Item, ...]:
    items = {cells["item"]: Item(**cells) for cells in _rows(table)}
    # A piece is whatever its filter is.
    return tuple(
        replace(item, role=items[item.parent].role) if item.parent else item
        for item in items.values()
    )


def _run(cells: dict[str, Any]) -> Run:
    intact = cells.pop("filter_intact", None)
    return Run(**cells, filter_intact=None if intact is None else intact == "yes")


def _weighing(cells: dict[str, Any]) -> Weighing:
    columns = sorted(filter(READING.fullmatch, cells), key=reading_number)
    readings = [cells.pop(name).scaleb(READING_UNITS[name.split("_")[2]]) for name in columns]
    return Weighing(**cells, readings_mg=tuple(readings))


def _assumptions(records: Records) -> Iterator[str]:
    if records.campaign.timezone is None:
        yield "campaign.toml names no timezone, so times without an offset are taken as UTC."
    if departs_from_shipped(records.method):
        yield f"method.toml differs from the {records.method.id} that ships; the report says so."
    balances = Balances(records)
    assumed = {
        weighing.balance or "without a name": balances.repeatability_mg(weighing)
        for weighing in records.weighings
        if len(weighing.readings_mg) > 1 and balances.given_repeatability_mg(weighing) is None
    }
    for name, repeatability_mg in sorted(assumed.items()):
        yield (
            f"campaign.toml does not describe balance {name}, so the trend rule takes its "
            f"repeatability as {repeatability_mg:f} mg."
        )
