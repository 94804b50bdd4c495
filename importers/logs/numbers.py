"""This module parses a log's column as numbers where pandas could not."""

import re

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ...errors import Problem
from ...readers.grid import Cell
from ...readers.loader import FileLoader
from ...readers.numbers import Notation, is_number, parse_decimal
from ...readers.options import expected_text

EMPTY = ["", "NaN", "nan", "NAN", "NA", "N/A", "n/a", "#N/A", "-", "--", "---", "----"]
_WITH_UNIT = re.compile(r"(.*\d) ?(%(?: ?r[HF])?|ppm|°[CF]|m/s|[hk]?Pa|mbar)", re.IGNORECASE)


def split_unit(cell: Cell) -> tuple[Cell, str]:
    """Split a cell into its number and the unit after it, which may be empty."""
    match = _WITH_UNIT.fullmatch(cell) if isinstance(cell, str) else None
    return (match[1], match[2]) if match else (cell, "")


def is_reading(cell: Cell) -> bool:
    """Return whether a cell is a number, with or without a unit."""
    return is_number(split_unit(cell)[0])


def parse_column(
    column: "pd.Series[float]", notation: Notation, where: tuple[str, str], loader: FileLoader
) -> tuple[NDArray[np.float64] | None, str]:
    """Return a column's numbers, or None for a column of text, and the unit in its cells.

    Text among numbers becomes a gap.
    """
    if column.dtype.kind in "fiu":
        return np.array(column, dtype=float), ""
    file, heading = where
    codes, distinct = pd.factorize(column)
    values, texts, units = np.full(len(distinct) + 1, np.nan), [], set()
    for index, cell in enumerate(distinct):
        if isinstance(cell, int | float) and not isinstance(cell, bool):
            values[index] = cell
        elif not isinstance(cell, bool) and is_reading(cell):
            number, unit = split_unit(cell)
            units |= {unit} - {""}
            try:
                values[index] = parse_decimal(number, notation)
            except ValueError as error:
                loader.problems.append(Problem(file, expected_text(error), None, heading, cell))
                return None, ""
        elif cell not in EMPTY:
            texts.append(str(cell))
    if len(units) > 1:
        loader.problems.append(Problem(file, "one unit throughout", None, heading))
    if texts and np.isnan(values).all():
        return None, ""
    if texts:
        loader.warnings.append(f"{file}, {heading}: text such as {texts[0][:20]!r} was left out.")
    return values[codes], min(units, default="")
