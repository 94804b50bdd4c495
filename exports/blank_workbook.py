"""This module builds an empty campaign's tables as one workbook."""

import io
from collections.abc import Mapping, Sequence
from typing import Any

import xlsxwriter

from ..schemas.columns import Column

_ROWS = 2000
_FORMATS = {"time": "yyyy-mm-dd hh:mm", "number": "General"}
_INSTRUCTIONS = (
    "Fill in one row for each record. Leave a cell empty if you have no value; a 0 is a value.",
    "Write times as 2026-07-08 09:30. README.md says what the method asks for.",
)


def blank_workbook(tables: Mapping[str, Sequence[Column]]) -> bytes:
    """Return an xlsx workbook of empty tables, with drop-downs, limits and a help sheet."""
    file = io.BytesIO()
    with xlsxwriter.Workbook(file, {"in_memory": True, "strings_to_formulas": False}) as book:
        bold = book.add_format({"bold": True, "bg_color": "#e6edf3", "bottom": 1})
        for name, columns in tables.items():
            sheet = book.add_worksheet(name)
            sheet.freeze_panes(1, 1)
            for col, column in enumerate(columns):
                # As text, 007 stays 007 and 1-2 does not become a date.
                cell_format = book.add_format({"num_format": _FORMATS.get(column.holds, "@")})
                width = max(len(column.name) + 2, 17 if column.holds == "time" else 11)
                sheet.set_column(col, col, width, cell_format)
                sheet.write_string(0, col, column.name, bold)
                sheet.data_validation(1, col, _ROWS, col, _validation(name, column))
        _write_help(book.add_worksheet("help"), tables, bold)
    return file.getvalue()


def _validation(table: str, column: Column) -> dict[str, Any]:
    rule: dict[str, Any] = {"validate": "any"}
    if column.words:
        rule = {"validate": "list", "source": list(column.words)}
    elif column.name in ("item", "parent") and (table, column.name) != ("items", "item"):
        rule = {"validate": "list", "source": f"=items!$A$2:$A${_ROWS + 1}"}
    elif bounds := column.bounds:
        low = next(limit for limit in (bounds.ge, bounds.gt, -1e9) if limit is not None)
        high = next(limit for limit in (bounds.le, bounds.lt, 1e9) if limit is not None)
        rule = {"validate": "decimal", "criteria": "between", "minimum": low, "maximum": high}
        rule["error_message"] = f"A number {bounds}."
    return {**rule, "input_title": column.name[:32], "input_message": _help_text(column)[:255]}


def _help_text(column: Column) -> str:
    return column.help_text.replace("`", "")


def _write_help(sheet: Any, tables: Mapping[str, Sequence[Column]], bold: Any) -> None:
    sheet.set_column(0, 1, 26)
    sheet.set_column(2, 2, 90)
    sheet.write_column(0, 0, _INSTRUCTIONS)
    sheet.write_row(len(_INSTRUCTIONS) + 1, 0, ("Sheet", "Column", "Holds"), bold)
    rows = ((name, c.name, _help_text(c)) for name, columns in tables.items() for c in columns)
    for index, row in enumerate(rows, len(_INSTRUCTIONS) + 2):
        sheet.write_row(index, 0, row)
