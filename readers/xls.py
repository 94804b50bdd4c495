"""This module reads the sheets of a workbook from Excel 97 to 2003."""

import io
from collections.abc import Callable
from datetime import timedelta
from typing import Any

import xlrd

from .grid import Cell, Row, clock_cell, filled_rows, is_percent_format, number_cell, time_cell


def read_xls(content: bytes, is_wanted: Callable[[str], bool]) -> dict[str, list[Row]]:
    """Return the rows of each wanted sheet of an xls workbook, by the sheet's title."""
    book = xlrd.open_workbook(
        file_contents=content, formatting_info=True, ragged_rows=True, logfile=io.StringIO()
    )
    return {
        sheet.name: filled_rows(
            (i + 1, [_read_cell(book, cell) for cell in sheet.row(i)]) for i in range(sheet.nrows)
        )
        for sheet in book.sheets()
        if is_wanted(sheet.name)
    }


def _read_cell(book: Any, cell: Any) -> Cell:
    if cell.ctype == xlrd.XL_CELL_ERROR:
        return str(xlrd.error_text_from_code.get(cell.value, "#ERROR"))
    if cell.ctype == xlrd.XL_CELL_BOOLEAN:
        return "yes" if cell.value else "no"
    if cell.ctype not in (xlrd.XL_CELL_NUMBER, xlrd.XL_CELL_DATE):
        return str(cell.value).strip()
    cell_format = book.format_map[book.xf_list[cell.xf_index].format_key].format_str or ""
    if cell.ctype == xlrd.XL_CELL_NUMBER:
        return number_cell(cell.value, is_percent_format(cell_format))
    if cell.value < 1:
        return clock_cell(timedelta(days=cell.value))
    return time_cell(xlrd.xldate_as_datetime(cell.value, book.datemode), "h" in cell_format.lower())
