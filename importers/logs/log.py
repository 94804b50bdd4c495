"""This module reads a logger's file as channels of numbers.

The top of the file is read like any table, and the body of a long file by pandas.
"""

import re
from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from ...readers import dates
from ...readers.csv import SPACES, read_delimited
from ...readers.grid import Cell, Grid, UnreadableError, text_of
from ...readers.headings import column_name
from ...readers.loader import FileLoader, is_workbook
from ...readers.numbers import Notation, detect_notation
from ...readers.sheets import check_stray_cells, padded
from ...readers.text import first_lines
from .body import read_body
from .channels import Channel, clear_sentinels, find_unit, parse_unit_row
from .numbers import is_reading, parse_column, split_unit
from .timestamps import Stamps, find_stamps

NO_LOG = "a header, and rows of readings below it"
_TOP_BYTES = 50_000
_ZONE_NOTE = re.compile(r"time ?zone|zeitzone|times? (are )?in|zeiten in", re.IGNORECASE)
_PROCESSING = {"", "Smp", "Avg", "Min", "Max", "Tot", "Std", "WVc", "TMx", "TMn"}
_COUNTER = re.compile(r"|no|nr|index|record|row|zeile|lfd_nr")


@dataclass(frozen=True)
class Log:
    """A log holds the channels of a logger's file, and the time of each row if it has dates."""

    name: str
    rows: int
    channels: list[Channel]
    stamps: Stamps | None
    # This is true even if the log has only times of day, or the seconds since it began.
    has_time: bool

    @cached_property
    def channel(self) -> dict[str, Channel]:
        """Return the channels by name. Of two with the same name, the first is kept."""
        return {channel.name: channel for channel in reversed(self.channels)}


def read_log(name: str, loader: FileLoader) -> Log | None:
    """Read a loaded file as a log, or record a problem and return None."""
    with loader.catch_unreadable(name):
        grid, is_complete = _read_top(name, loader)
        first = _find_body(grid)
        header, units = _find_header(grid, first)
        sample = [(n, row) for n, row in grid.rows[first:] if _holds_readings(row)]
        if shifted := list(check_stray_cells(grid, header, sample, allow_unnamed=True)):
            loader.problems += shifted
            return None
        numbers = (split_unit(cell)[0] for _, row in sample for cell in row)
        # A logger does not group thousands.
        notation = detect_notation(numbers, grid.delimiter, loader.options.mark, may_group=False)
        if is_complete:
            rows = [padded(row, len(header)) for _, row in grid.rows[first:]]
            frame = pd.DataFrame(rows, dtype=object).replace("", None)
        else:
            frame = read_body(grid, first, len(header), notation.mark, loader)
        frame = frame.iloc[: len(frame) - _is_cut_short(grid, first, loader.files[name])]
        return _build_log(grid, list(map(text_of, header)), units, frame, notation, loader)
    return None


def _read_top(name: str, loader: FileLoader) -> tuple[Grid, bool]:
    """Return the top of a file as a grid, and whether that is the whole file."""
    content = loader.files.get(name, b"")
    if not is_workbook(content) and len(content) > _TOP_BYTES:
        grid = read_delimited(name, first_lines(content, loader.encoding(name), _TOP_BYTES))
        if grid.delimiter != SPACES:
            return grid, False
    grids = loader.read_grids(name)
    return max(grids, key=lambda grid: len(grid.rows), default=Grid(name, [])), True


def _holds_readings(row: list[Cell]) -> bool:
    figures = sum(is_reading(c) or dates.is_date(c) or dates.is_clock(c) for c in row)
    return figures >= 2 and any(map(is_reading, row))


def _find_body(grid: Grid) -> int:
    """Return the index of the row where the longest stretch of readings begins.

    A logger's notes above the header may hold figures too, but only for a few rows.
    """
    best, start, count = (0, 0), None, 0
    for i, (_, row) in enumerate(grid.rows[:600]):
        if _holds_readings(row):
            start, count = (i, 1) if start is None else (start, count + 1)
            best = max(best, (count, -start))
            if count > 20:
                break
        elif not any(map(dates.is_date, row[:3])):
            start = None
    if not best[1]:
        raise UnreadableError(NO_LOG)
    return -best[1]


def _find_header(grid: Grid, first: int) -> tuple[list[Cell], list[str]]:
    """Return the headings, and the units if a separate row gives them."""
    above = [row for _, row in grid.rows[max(0, first - 4) : first]]
    above = [row for row in above if not dates.is_date(row[0])] or above
    # Campbell's loggers say in a further row how each value was worked out.
    above = above[:-1] if above[1:] and set(above[-1]) <= _PROCESSING else above
    for i in range(len(above) - 1, 0, -1):
        if units := parse_unit_row(above[i], above[i - 1]):
            return above[i - 1], units
    return above[-1], []


def _is_cut_short(grid: Grid, first: int, content: bytes) -> bool:
    """Return whether the last row is incomplete, as when the logger is still writing."""
    if grid.delimiter in (None, SPACES) or content.rstrip(b"\0")[-1:] in b"\r\n":
        return False
    last = content[-_TOP_BYTES:].splitlines()[-1]
    return last.count(str(grid.delimiter).encode()) < len(grid.rows[first][1]) - 1


def _build_log(
    grid: Grid,
    headings: list[str],
    units: list[str],
    frame: pd.DataFrame,
    notation: Notation,
    loader: FileLoader,
) -> Log:
    name = grid.name
    frame = _drop_repeated_headers(frame, headings, units)
    stamps, used = find_stamps(name, headings, frame, loader.options.date_order, _zone_notes(grid))
    if stamps is not None and not (dated := stamps.is_dated).all():
        loader.warnings.append(f"{name}: rows without a time were left out ({(~dated).sum()}).")
        frame, stamps = frame[dated], stamps.only_dated()
    units = _align_units(name, headings, units, loader)
    channels = []
    for col, heading in enumerate(headings):
        if col not in used and not _COUNTER.fullmatch(column_name(heading)):
            values, unit = parse_column(frame[col], notation, (name, heading), loader)
            if values is not None:
                clear_sentinels(values)
                channels.append(Channel(heading, units[col] or unit or find_unit(heading), values))
    if not any(channel.count for channel in channels):
        raise UnreadableError(NO_LOG)
    has_time = bool(used) or any(re.search("time|zeit|x_value", h, re.IGNORECASE) for h in headings)
    return Log(name, len(frame), channels, stamps, has_time)


def _align_units(name: str, headings: list[str], units: list[str], loader: FileLoader) -> list[str]:
    """Return one unit for each heading, and warn if there are more units than headings.

    In that case a derived column, such as O2_raw, takes the unit of the column it is named after.
    """
    aligned = [*units, *[""] * len(headings)][: len(headings)]
    if any(units[len(headings) :]):
        loader.warnings.append(f"{name} has more units than headings, so a unit may be wrong.")
        for col, heading in enumerate(headings):
            stem, _, suffix = heading.rpartition("_")
            if stem in headings[:col] and sum(h.endswith(f"_{suffix}") for h in headings) > 2:
                aligned[col] = aligned[headings.index(stem)]
    return aligned


def _zone_notes(grid: Grid) -> str:
    """Return what the rows above the readings say about the time zone."""
    rows = (list(map(text_of, row)) for _, row in grid.rows[: _find_body(grid)])
    notes = (r for r in rows if _ZONE_NOTE.search(" ".join(r)) or re.match(r"\W*(UTC|GMT)", r[0]))
    return " ".join(cell for row in notes for cell in row)


def _drop_repeated_headers(
    frame: pd.DataFrame, headings: list[str], units: list[str]
) -> pd.DataFrame:
    """Drop the rows that repeat the header or its units, and refuse a changed header."""
    for repeated in (headings, units):
        col = next((col for col, text in enumerate(repeated[: len(headings)]) if text), None)
        if col is None or frame[col].dtype.kind == "f":
            continue
        if not (is_repeat := frame[col] == repeated[col]).any():
            continue
        for row in frame[is_repeat].fillna("").itertuples(index=False):
            if any(old != str(new).strip() for old, new in zip(repeated, row, strict=False) if new):
                raise UnreadableError("the same header throughout. Split the file where it changes")
        frame = frame[~is_repeat]
    return frame
