"""This module finds and parses the timestamp of each row of a log."""

import re
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import UTC, date, tzinfo
from itertools import accumulate, pairwise
from typing import Any, Self, get_args

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ...errors import InputError, Problem
from ...readers import numbers
from ...readers.dates import EXCEL_EPOCH, is_clock, is_date, parse_clock, parse_date, split_stamp
from ...readers.grid import Cell, text_of
from ...readers.headings import column_name
from ...readers.options import DateOrder, expected_text

_ZONE = re.compile(
    r"(?:GMT|UTC|(?<![a-z])(?:gmt|utc))(?![A-Za-z]) ?(?:([+-]) ?(\d\d?)(?::?(\d\d))?)?"
)
_ELAPSED = re.compile(r"elapsed|duration|dauer|laufzeit|runtime|rel")
_ABOUT_TIME = re.compile(r"time|date|zeit|datum|epoch|unix")
_DAY_S, _EPOCH = 86400, date(1970, 1, 1)
_SAMPLE_ROWS = 20
# A date order is unlikely if it leaves a longer pause than this between the log's days.
_LONGEST_PAUSE_DAYS = 20
_Seconds = NDArray[np.float64]
# These are the fields of Stamps from `day_of_row` to `offset_s`.
_Parts = tuple[NDArray[np.intp], list[str], _Seconds, _Seconds]


@dataclass(frozen=True)
class Stamps:
    """Stamps hold the date, time of day and UTC offset of each row of a log."""

    where: tuple[str, str]
    # Each row has an index into `days`.
    day_of_row: NDArray[np.intp]
    days: list[str]
    # The seconds count from midnight, and are NaN in a row that has no time.
    clock_s: _Seconds
    # The offset is ahead of UTC, and is NaN where the file does not state it.
    offset_s: _Seconds
    order: DateOrder | None

    @property
    def is_dated(self) -> NDArray[np.bool_]:
        """Return a mask of the rows that have a date and time."""
        return ~np.isnan(self.clock_s)

    def only_dated(self) -> Self:
        """Return the stamps without the rows that have no date and time."""
        kept = self.is_dated
        rows = {name: getattr(self, name)[kept] for name in ("day_of_row", "clock_s", "offset_s")}
        return replace(self, **rows)

    def seconds(self, zone: tzinfo) -> _Seconds:
        """Return each row's Unix time, taking rows without an offset as local to `zone`.

        A row is NaN if the clocks skipped its time, or repeated it and the rows' order does not say
        which of the two it is.
        """
        local_s = self._midnights_s()[self.day_of_row] + self.clock_s
        if not np.isnan(self.offset_s).any():
            return local_s - self.offset_s
        local = pd.DatetimeIndex(np.round(local_s * 1000).astype("datetime64[ms]"))
        try:
            localised = local.tz_localize(zone, ambiguous="infer", nonexistent="NaT")
        except ValueError:
            localised = local.tz_localize(zone, ambiguous="NaT", nonexistent="NaT")
        utc = localised.tz_convert(UTC).tz_localize(None).to_numpy()
        by_zone_s = (utc - np.datetime64(0, "s")) / np.timedelta64(1, "s")
        return np.where(np.isnan(self.offset_s), by_zone_s, local_s - self.offset_s)

    def _midnights_s(self) -> _Seconds:
        used = list({self.days[i]: None for i in np.flatnonzero(np.bincount(self.day_of_row))})
        order, days_s = self.order or _detect_order(used), {}
        for text in used:
            try:
                days_s[text] = (parse_date(text, order) - _EPOCH).days * _DAY_S
            except ValueError as error:
                problem = Problem(self.where[0], expected_text(error), None, self.where[1], text)
                raise InputError.listing([problem]) from None
        return np.array([days_s.get(text, np.nan) for text in self.days], dtype=float)


def _detect_order(days: list[str]) -> DateOrder | None:
    """Return the one date order under which all days exist and follow each other."""
    dates_by_order: dict[DateOrder, list[date]] = {}
    for order in get_args(DateOrder) if len(days) > 1 else ("day-first", "month-first"):
        with suppress(ValueError):
            dates_by_order.setdefault(order, sorted(parse_date(day, order) for day in days))
    distinct = {tuple(dates): order for order, dates in reversed(dates_by_order.items())}
    close = [
        order
        for dates, order in distinct.items()
        if all((b - a).days <= _LONGEST_PAUSE_DAYS for a, b in pairwise(dates))
    ]
    candidates = close or list(distinct.values())
    return candidates[0] if len(candidates) == 1 else None


def find_stamps(
    name: str, headings: list[str], frame: pd.DataFrame, order: DateOrder | None, notes: str
) -> tuple[Stamps | None, set[int]]:
    """Return a log's timestamps, or None if it has no dates, and the time columns.

    `notes` is what the rows above the readings say about the time zone.
    """
    top = {col: list(frame[col].head(_SAMPLE_ROWS).dropna()) for col in range(len(headings))}
    samples = {col: [str(cell) for cell in sample] for col, sample in top.items() if sample}
    used = _find_stamp_columns(headings, samples)
    has_clock = any(":" in "".join(samples[col]) for col in used)
    if has_clock and any(map(is_date, samples[used[0]])):
        texts = _join_columns([_texts(frame[col]) for col in used])
        day_of_row, days, clock_s, offset_s = _parse_fixed_width(texts) or _parse_each(texts)
        clock_s[np.array([not is_date(f"{day} 0:00") for day in days])[day_of_row]] = np.nan
        offset_s[np.isnan(offset_s)] = _stated_offset_s(*(headings[col] for col in used), notes)
        where = (name, headings[used[0]])
        return Stamps(where, day_of_row, days, clock_s, offset_s, order), set(used)
    for col, sample in samples.items():
        is_numeric = all(map(numbers.is_number, sample))
        may_be_serial = is_numeric and _ABOUT_TIME.search(column_name(headings[col]))
        if may_be_serial and (stamps := _parse_serials((name, headings[col]), frame[col])):
            return stamps, {col}
    return None, set(used)


def _find_stamp_columns(headings: list[str], samples: dict[int, list[str]]) -> list[int]:
    """Return the date column, and any separate columns for the time and for AM or PM."""

    def columns_where(test: Callable[[str], bool]) -> list[int]:
        """Return the columns in which most of the sampled cells pass a test."""
        return [col for col, texts in samples.items() if 2 * sum(map(test, texts)) > len(texts)]

    days = columns_where(is_date)[:1]
    if days and any(split_stamp(text)[1].strip("0:") for text in samples[days[0]]):
        return days
    clocks = columns_where(lambda text: ":" in text and is_clock(text))
    clocks = [col for col in clocks if not _ELAPSED.search(column_name(headings[col]))]
    am_pm = columns_where(lambda text: text.lower() in ("am", "pm"))
    return [*days, *clocks[:1], *(am_pm[:1] if clocks else ())]


def _join_columns(columns: list[list[str]]) -> list[str]:
    """Join columns into timestamps. A date written once applies to the rows below it."""
    if len(columns) == 1:
        return columns[0]
    date_part = {text: split_stamp(text)[0] for text in set(columns[0])}
    written = [date_part[text] for text in columns[0]]
    days: Iterable[str] = accumulate(written, lambda above, day: day or above)
    return [" ".join(parts) if parts[1] else "" for parts in zip(days, *columns[1:], strict=True)]


def _stated_offset_s(*texts: str) -> float:
    if (stated := next(filter(None, map(_ZONE.search, texts)), None)) is None:
        return np.nan
    return int(f"{stated[1] or '+'}1") * (3600 * int(stated[2] or 0) + 60 * int(stated[3] or 0))


def _texts(column: "pd.Series[str]") -> list[str]:
    values: list[Any] = column.tolist()
    if set(map(type, values)) == {str}:
        return values
    return [text_of(cell) if isinstance(cell, Cell) else "" for cell in values]


def _parse_fixed_width(texts: list[str]) -> _Parts | None:
    """Parse all stamps at once if each ends in HH:MM:SS at the same place, as most do."""
    width, block = len(texts[0]) + 1, "\n".join([*texts, ""])
    if width < 10 or len(block) != width * len(texts) or not block.isascii():
        return None
    chars = np.frombuffer(block.encode(), np.uint8).reshape(-1, width)
    # Bytes below "0" wrap around, so every byte that is not a digit ends up above 9.
    digits = chars[:, [-9, -8, -6, -5, -3, -2]] - np.uint8(ord("0"))
    clock = digits[:, ::2].astype(int) * 10 + digits[:, 1::2]
    is_even = (chars[:, [-7, -4, -1]] == list(b"::\n")).all() and digits.max() <= 9
    if not is_even or (clock.max(axis=0) >= (24, 60, 60)).any():
        return None
    dates = np.ascontiguousarray(chars[:, :-9]).view(f"S{width - 9}")[:, 0]
    is_new = np.concatenate([[True], dates[1:] != dates[:-1]])
    days = [day.decode().rstrip("T,_- ") for day in dates[is_new]]
    return np.cumsum(is_new) - 1, days, clock @ (3600.0, 60.0, 1.0), np.full(len(texts), np.nan)


def _parse_each(texts: list[str]) -> _Parts:
    """Parse stamps of any form, reading each distinct time of day only once."""
    day_texts, clock_texts = zip(*map(split_stamp, texts), strict=True)
    day_of_row, days = pd.factorize(np.array(day_texts, object))
    clock_of_row, clocks = pd.factorize(np.array(clock_texts, object))
    parsed = np.full((len(clocks), 2), np.nan)
    for n, text in enumerate(clocks):
        with suppress(ValueError):
            # Midnight is also written as 24:00, and as the date alone.
            is_end = re.fullmatch(r"24:00(:00)?", text) is not None
            clock = parse_clock("0:00" if is_end or not text else text)
            offset = clock.utcoffset()
            clock_s = 3600 * clock.hour + 60 * clock.minute + clock.second + clock.microsecond / 1e6
            offset_s = np.nan if offset is None else offset.total_seconds()
            parsed[n] = clock_s + _DAY_S * is_end, offset_s
    return day_of_row, list(days), parsed[clock_of_row, 0], parsed[clock_of_row, 1]


def _parse_serials(where: tuple[str, str], column: "pd.Series[float]") -> Stamps | None:
    """Parse Excel's day numbers as local time, or Unix seconds or milliseconds as UTC."""
    texts = column.astype(str).str.replace(",", ".")
    serials = pd.to_numeric(texts, errors="coerce").to_numpy(float)
    low, high = np.nanmin(serials), np.nanmax(serials)
    if 30_000 < low <= high < 80_000 and (serials % 1 > 0).any() and high - low < len(serials):
        unix_days = serials - (_EPOCH - EXCEL_EPOCH.date()).days
        seconds, offset_s = np.round(unix_days * _DAY_S), np.nan
    elif 1e9 < low <= high < 3e9:
        seconds, offset_s = serials, 0
    elif 1e12 < low <= high < 3e12:
        seconds, offset_s = serials / 1000, 0
    else:
        return None
    day_of_row, days = pd.factorize(np.nan_to_num(seconds // _DAY_S))
    names = [str(np.datetime64(int(day), "D")) for day in days]
    return Stamps(where, day_of_row, names, seconds % _DAY_S, np.full(len(serials), offset_s), None)
