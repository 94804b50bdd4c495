"""The audit trail as a workbook: a row for each event in full, and one for each changed value."""

import io

import xlsxwriter

from ..errors import InputError
from ..lab.view import View
from ..language.translation import tr
from .trail import Scope, trail

_MOST_ROWS = 1_048_575
# Beyond this, XlsxWriter cuts a text short without a word.
_LONGEST_CELL = 32_767
_FIRST = ("event", "time", "by", "campaign", "about", "what", "reason")
_AS_STORED = ("happened_at", "recorded_at", "replaces", "body", "previous_hash", "hash")
_HEADINGS = {
    "Trail": (*_FIRST, "values", *_AS_STORED),
    "Changes": (*_FIRST, "field", "old", "new"),
    "Continued": ("event", "sheet", "row", "column", "text"),
}


def audit_workbook(view: View, scope: Scope) -> bytes:
    file, zone = io.BytesIO(), view.register.settings.zone
    with xlsxwriter.Workbook(file, {"constant_memory": True}) as book:
        sheets = _Sheets(book)
        for row in trail(view, scope):
            event, local = row.event, row.time.astimezone(zone).isoformat(" ", "seconds")
            common = (local, event.actor, event.campaign, row.subject, row.what, event.reason)
            values = "; ".join(f"{name}: {text}" for name, text in row.new.items())
            stored = (getattr(event, name) for name in _AS_STORED)
            sheets.add("Trail", event.seq, *common, values, *stored)
            for change in row.changes if row.old else ():
                sheets.add("Changes", event.seq, *common, *change)
    return file.getvalue()


class _Sheets:
    """What a cell cannot hold goes on in the sheet Continued, which is made if need be."""

    def __init__(self, book: xlsxwriter.Workbook) -> None:
        self._book, self._filled = book, dict[str, int]()
        self._heading = book.add_format({"bold": True, "bg_color": "#eaf0f5"})
        self._begin("Trail")
        self._begin("Changes")

    def add(self, name: str, seq: int, *cells: object) -> None:
        if name not in self._filled:
            self._begin(name)
        row = self._filled[name] = self._filled[name] + 1
        if row > _MOST_ROWS:
            raise InputError(tr("That is more than a workbook holds. Choose a shorter period."))
        sheet = self._book.get_worksheet_by_name(name)
        sheet.write_number(row, 0, seq)
        for column, cell in enumerate(cells, 1):
            text = "" if cell is None else str(cell)
            # Always as text: `write` would make a formula of =1+1.
            sheet.write_string(row, column, text[:_LONGEST_CELL])
            for at in range(_LONGEST_CELL, len(text), _LONGEST_CELL):
                place = (name, row + 1, _HEADINGS[name][column])
                self.add("Continued", seq, *place, text[at : at + _LONGEST_CELL])

    def _begin(self, name: str) -> None:
        sheet, self._filled[name] = self._book.add_worksheet(name), 0
        sheet.freeze_panes(1, 1)
        sheet.set_column(1, len(_HEADINGS[name]), 22)
        sheet.write_row(0, 0, _HEADINGS[name], self._heading)
