"""Which file or sheet of a campaign's folder holds which table."""

from collections.abc import Container
from datetime import tzinfo
from difflib import get_close_matches
from pathlib import Path

from ..errors import Problem
from .columns import TABLES
from .files.grid import Cell, Grid, text_of
from .files.reading import Reading, is_workbook
from .headings import column_name, table_of
from .sheets import header_at, sheet_below
from .tables import Table, name_among, typed_table

_WORKBOOKS = (".xlsx", ".xlsm", ".xls", ".ods")
# Where several files bear a table's name, the first of these is read.
_ENDINGS = (".csv", ".tsv", ".txt", ".tab", ".dat", *_WORKBOOKS)
_GERMAN = table_of(
    items="objekte proben",
    runs="messungen versuche",
    steps="schritte",
    weighings="waegungen",
)


def read_tables(files: dict[str, Path], zone: tzinfo, reading: Reading) -> dict[str, Table]:
    """A table that is absent is empty; one that cannot be read is left out."""
    own = {name: _file_of(name, files, reading) for name in TABLES}
    sheets, tables = _workbook(files, own, reading), dict[str, Table]()
    for name in TABLES:
        grid = sheets.get(name)
        if (file := own[name]) is not None:
            if grid is not None:
                reading.warnings.append(f"{file.name} was read, and not the sheet in {grid.file}.")
            grid = _only_grid(name, reading.grids(reading.load(file)))
        elif grid is None and name == "items":
            expected = "this file, or a workbook with a sheet named items"
            reading.problems.append(Problem("items.csv", expected))
        elif grid is None:
            tables[name] = Table(name, f"{name}.csv")
            for near in get_close_matches(f"{name}.csv", files, cutoff=0.8):
                reading.warnings.append(
                    f"{files[near].name} was not read. Should it be {name}.csv?"
                )
        items = tables["items"].rows.values() if "items" in tables else ()
        runs = {run for item in items for run in item.get("runs", ())}
        if grid is not None and (table := _table(name, grid, runs, zone, reading)):
            tables[name] = table
    return tables


def _table_called(title: str) -> str:
    return _GERMAN.get(column_name(title), column_name(title))


def _file_of(table: str, files: dict[str, Path], reading: Reading) -> Path | None:
    named = [path for path in files.values() if _table_called(path.stem) == table]
    found = [path for ending in _ENDINGS for path in named if path.suffix.lower() == ending]
    for other in found[1:]:
        reading.warnings.append(f"{found[0].name} was read, and not {other.name}.")
    return found[0] if found else None


def _only_grid(table: str, grids: list[Grid]) -> Grid | None:
    """Of a workbook that stands for one table: the sheet of that name, or the first in use."""
    ranked = sorted(grids, key=lambda g: (_table_called(g.sheet or "") != table, not g.rows))
    return ranked[0] if ranked else None


def _workbook(
    files: dict[str, Path], own: dict[str, Path | None], reading: Reading
) -> dict[str, Grid]:
    """The sheets of the one workbook that holds any of the tables. Others are not our business."""
    is_needed, found = own["items"] is None, []
    for name, path in files.items():
        # Neither our own results, nor the lock file of a workbook that is open.
        is_other = name == "results.xlsx" or name[0] in "~." or path in own.values()
        if is_other or not name.endswith(_WORKBOOKS):
            continue
        trial = Reading()
        trial.load(path)
        if not trial.problems and not is_workbook(trial.files[path.name]):
            trial.problems.append(Problem(path.name, "a workbook that opens"))
        grids = (
            [] if trial.problems else trial.grids(path.name, lambda t: _table_called(t) in TABLES)
        )
        if grids:
            found.append(grids)
            reading.files.update(trial.files)
        elif is_needed and not found:
            reading.problems += trial.problems
    if len(found) > 1 and is_needed:
        expected = f"one workbook with the tables; {found[0][0].file} has them too"
        reading.problems.append(Problem(found[1][0].file, expected))
    return {_table_called(grid.sheet or ""): grid for grid in found[0]} if found else {}


def _table(
    name: str, grid: Grid, runs: Container[str], zone: tzinfo, reading: Reading
) -> Table | None:
    columns = TABLES[name]

    def merit(cells: list[Cell]) -> int:
        names = {name_among(cell, columns) for cell in cells}
        return sum(column.name in names for column in columns) if columns[0].name in names else 0

    if (at := header_at(grid, merit)) is None:
        number, first = grid.rows[0] if grid.rows else (1, [])
        found = (grid.delimiter or ",").join(map(text_of, first))
        expected = f"a header with the column {columns[0].name}"
        reading.problems.append(Problem(grid.name, expected, number, None, found))
        return None
    return typed_table(name, sheet_below(grid, at, reading, runs), zone, reading)
