"""This module reads the sheets of an OpenDocument workbook.

It uses no library, because the libraries either hide error cells or expand the million empty rows
that LibreOffice writes as one.
"""

import io
import re
import zipfile
from collections.abc import Callable, Iterator
from datetime import datetime, timedelta
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from . import grid
from .grid import Cell, Row, clock_cell, filled_rows, number_cell, time_cell, trimmed

_TABLE, _OFFICE, _TEXT = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{name}:1.0}}" for name in ("table", "office", "text")
)
_DURATION = re.compile(r"PT(\d+)H(\d+)M([\d.]+)S")


def read_ods(content: bytes, is_wanted: Callable[[str], bool]) -> dict[str, list[Row]]:
    """Return the rows of each wanted sheet of an ods workbook, by the sheet's title."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive, archive.open("content.xml") as part:
        tables = ElementTree.parse(part).iter(f"{_TABLE}table")
    titled = ((table.get(f"{_TABLE}name", ""), table) for table in tables)
    return {name: filled_rows(_read_rows(table)) for name, table in titled if is_wanted(name)}


def _read_rows(table: Element) -> Iterator[Row]:
    number = 1
    for row in table.iter(f"{_TABLE}table-row"):
        cells: list[Cell] = []
        for element in row:
            cell = _read_cell(element)
            repeats = int(element.get(f"{_TABLE}number-columns-repeated", 1))
            # A filled cell is kept even past the limit, so that the row is refused as too wide.
            cells += [cell] * min(repeats, max(grid.MAX_COLUMNS - len(cells), int(cell != "")))
        cells = trimmed(cells)
        repeats = int(row.get(f"{_TABLE}number-rows-repeated", 1))
        yield from ((number + n, cells) for n in range(repeats if cells else 0))
        number += repeats


def _read_cell(cell: Element) -> Cell:
    kind = cell.get(f"{_OFFICE}value-type")
    shown = "\n".join(map(_read_text, cell.findall(f"{_TEXT}p"))).strip()
    if "error" in cell.attrib.values() or shown.startswith(("#", "Err:")):
        return shown or "#ERROR"
    if kind in ("float", "currency", "percentage"):
        return number_cell(float(cell.attrib[f"{_OFFICE}value"]), kind == "percentage")
    if kind == "date":
        value = cell.attrib[f"{_OFFICE}date-value"]
        return time_cell(datetime.fromisoformat(value), "T" in value or ":" in shown)
    if kind == "time" and (match := _DURATION.fullmatch(cell.attrib[f"{_OFFICE}time-value"])):
        hours, minutes, seconds = map(float, match.groups())
        return clock_cell(timedelta(hours=hours, minutes=minutes, seconds=seconds))
    if kind == "boolean":
        return "yes" if cell.get(f"{_OFFICE}boolean-value") == "true" else "no"
    uncalculated = kind is None and not cell.findall(f"{_TEXT}p")
    return cell.get(f"{_TABLE}formula", "") if uncalculated else shown


def _read_text(element: Element) -> str:
    if element.tag == f"{_TEXT}s":
        return " " * min(int(element.get(f"{_TEXT}c", 1)), grid.MAX_CELL_LENGTH)
    children = (_read_text(child) + (child.tail or "") for child in element)
    return (element.text or "") + "".join(children)
