"""This module writes the audit trail as an Excel workbook."""

import io

import xlsxwriter

from ...errors import InputError
from ...lab.state.view import LabView
from ...language.translation import tr
from .trail import AuditScope, audit_trail

_MAX_ROWS = 1_048_575
# XlsxWriter silently truncates any longer text.
_MAX_CELL_LENGTH = 32_767
_COMMON_COLUMNS = ("event", "time", "by", "campaign", "about", "what", "reason")
_STORED_COLUMNS = ("happened_at", "recorded_at", "replaces", "body", "previous_hash", "hash")
_HEADINGS = {
    "Trail": (*_COMMON_COLUMNS, "values", *_STORED_COLUMNS),
    "Changes": (*_COMMON_COLUMNS, "field", "old", "new"),
    "Continued": ("event", "sheet", "row", "column", "text"),
}


def audit_workbook(view: LabView, scope: AuditScope) -> bytes:
    """Return a workbook with a row for each event in full, and one for each changed value."""
    file, zone = io.BytesIO(), view.state.settings.zone
    with xlsxwriter.Workbook(file, {"constant_memory": True}) as book:
        sheets = _SheetWriter(book)
        for row in audit_trail(view, scope):
            event, local_time = row.event, row.time.astimezone(zone).isoformat(" ", "seconds")
            common = (local_time, event.actor, event.campaign, row.subject, row.what, event.reason)
            values = "; ".join(f"{name}: {text}" for name, text in row.new.items())
            stored = (getattr(event, name) for name in _STORED_COLUMNS)
            sheets.add("Trail", event.seq, *common, values, *stored)
            for change in row.changes if row.old else ():
                sheets.add("Changes", event.seq, *common, *change)
    return file.getvalue()


class _SheetWriter:
    """A sheet writer appends rows to the workbook.

    Text that is too long for a cell continues in the sheet "Continued", which is added when needed.
    """

    def __init__(self, book: xlsxwriter.Workbook) -> None:
        self._book, self._row_counts = book, dict[str, int]()
        self._heading_format = book.add_format({"bold": True, "bg_color": "#eaf0f5"})
        self._add_sheet("Trail")
        self._add_sheet("Changes")

    def add(self, name: str, seq: int, *cells: object) -> None:
        """Append a row for the event `seq` to the named sheet."""
        if name not in self._row_counts:
            self._add_sheet(name)
        row = self._row_counts[name] = self._row_counts[name] + 1
        if row > _MAX_ROWS:
            raise InputError(tr("That is more than a workbook holds. Choose a shorter period."))
        sheet = self._book.get_worksheet_by_name(name)
        sheet.write_number(row, 0, seq)
        for column, cell in enumerate(cells, 1):
            text = "" if cell is None else str(cell)
            # Cells are written as text, because `write` would turn =1+1 into a formula.
            sheet.write_string(row, column, text[:_MAX_CELL_LENGTH])
            for start in range(_MAX_CELL_LENGTH, len(text), _MAX_CELL_LENGTH):
                place = (name, row + 1, _HEADINGS[name][column])
                self.add("Continued", seq, *place, text[start : start + _MAX_CELL_LENGTH])

    def _add_sheet(self, name: str) -> None:
        sheet, self._row_counts[name] = self._book.add_worksheet(name), 0
        sheet.freeze_panes(1, 1)
        sheet.set_column(1, len(_HEADINGS[name]), 22)
        sheet.write_row(0, 0, _HEADINGS[name], self._heading_format)
