"""The sheets of an xlsx workbook, as rows of cells.

Read with openpyxl, because calamine hands over #REF! as an empty cell and 9.8 % as 0.098. Either
would become a wrong figure without a word.
"""

import io
import warnings
import zipfile
from collections.abc import Collection
from datetime import datetime, timedelta
from decimal import Decimal
from typing import Any

from .sheets import Cell, Row, column_name

MAX_UNPACKED_BYTES = 500 * 2**20


def read_sheets(content: bytes, wanted: Collection[str]) -> dict[str, list[Row]]:
    """The sheets with the wanted names. Raises ValueError if the workbook cannot be read."""
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if sum(part.file_size for part in archive.infolist()) > MAX_UNPACKED_BYTES:
                raise ValueError(f"it unpacks to over {MAX_UNPACKED_BYTES // 2**20} MB")
        values, formulas = (_load(content, wanted, data_only) for data_only in (True, False))
    except Exception as error:
        # A damaged file fails in the zip, XML or style reader, each with errors of its own.
        raise ValueError(str(error) or type(error).__name__) from error
    return {
        name: [
            (number, [_cell(*pair) for pair in zip(row, formula_row, strict=True)])
            for number, (row, formula_row) in enumerate(zip(rows, formulas[name], strict=True), 1)
        ]
        for name, rows in values.items()
    }


def _load(content: bytes, wanted: Collection[str], data_only: bool) -> dict[str, list[Any]]:
    import openpyxl

    with warnings.catch_warnings(action="ignore"):
        # A look at the names is quick, and a campaign's folder may hold large logs too.
        names = openpyxl.load_workbook(io.BytesIO(content), read_only=True).sheetnames
        if not any(column_name(name) in wanted for name in names):
            return {}
        book = openpyxl.load_workbook(io.BytesIO(content), data_only=data_only)
    sheets = [sheet for sheet in book.worksheets if column_name(sheet.title) in wanted]
    return {column_name(sheet.title): list(sheet.iter_rows()) for sheet in sheets}


def _cell(cell: Any, as_written: Any) -> Cell:
    value = cell.value
    if value is None:
        # A formula that was never calculated is passed on as text, which no number column takes.
        uncalculated = as_written.data_type == "f" and cell.data_type == "n"
        return str(as_written.value) if uncalculated else ""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int | float):
        if cell.number_format.endswith("%"):
            return f"{value * 100:g}%"
        # A spreadsheet keeps 15 digits; what lies beyond them was never typed.
        return Decimal(f"{value:.15g}")
    if isinstance(value, datetime):
        if "h" not in cell.number_format.lower() and value.time() == datetime.min.time():
            return value.date().isoformat()
        # It keeps times as fractions of a day, so 09:00 may come back a little short.
        return (value + timedelta(seconds=0.5)).replace(microsecond=0)
    return str(value).strip()
