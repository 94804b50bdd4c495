"""This module checks a form's values against the same schemas as the rows of a file."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from decimal import Decimal
from typing import Any
from zoneinfo import ZoneInfo

from ..errors import InputError, Problem
from ..language.current import language
from ..language.phrases import join_or
from ..language.translation import phrase, tr
from ..methods.records import Item, Records, Run
from ..methods.vocabulary import MEDIA, Kind
from ..readers import dates, numbers
from ..readers.text import CONTROL_CHARACTER, cell_text
from .columns import TABLES, Column
from .tables import CellFormats, Table, parse_cell

# A program sends an exact number; a person types text, with either decimal mark.
FormValue = str | Decimal | None
Form = Mapping[str, FormValue]
UNKNOWN_FIELD = phrase("a known field. Check the name, or leave it out")


def form_error(problems: Iterable[tuple[str, str]]) -> InputError:
    """Return the InputError for a form, given each field and what was expected there."""
    listed = [Problem("form", expected, column=field) for field, expected in problems]
    return InputError(tr("Nothing was stored. Correct what is marked."), listed)


def parse_typed_number(typed: str | Decimal) -> Decimal:
    """Parse a typed number with either decimal mark. The language settles a doubtful one."""
    text = typed.strip() if isinstance(typed, str) else typed
    return numbers.parse_number(text, _detect_notation(text))


def parse_media(text: str) -> list[Kind]:
    """Parse kinds of sampling media that are joined by +, such as "filter+sleeve"."""
    names = [name.strip() for name in text.split("+") if name.strip()]
    media = [kind for name in dict.fromkeys(names) for kind in MEDIA if kind == name]
    if len(media) < len(names):
        expected = tr("{kinds}, or several of them joined by +", kinds=join_or(MEDIA))
        raise form_error([("media", expected)])
    return media


def run_from_form(old: Run | None, form: Form, records: Records) -> Run:
    """Return a new or changed run from a form, or raise InputError.

    A field that the form leaves out is unchanged; a field that it leaves empty is cleared.
    """
    fields = _validate("runs", old, form, records)
    if "filter_intact" in fields:
        fields["filter_intact"] = {"yes": True, "no": False}.get(fields["filter_intact"])
    return Run(**fields) if old is None else replace(old, **fields)


def item_from_form(old: Item | None, form: Form, records: Records) -> Item:
    """Return a new or changed item from a form, or raise InputError."""
    fields = _validate("items", old, form, records)
    fields |= {name: empty for name, empty in _EMPTY.items() if fields.get(name, True) is None}
    return Item(**fields) if old is None else replace(old, **fields)


def parse_form(table: str, form: Form, records: Records | None = None) -> dict[str, Any]:
    """Parse a form's values by their columns' types and bounds, or raise InputError."""
    zone = records.campaign.zone if records else ZoneInfo("UTC")
    columns, values, problems = {column.name: column for column in TABLES[table]}, {}, []
    for name, typed in form.items():
        try:
            if name not in columns:
                raise ValueError(tr(UNKNOWN_FIELD))
            values[name] = _parse_value(columns[name], typed, zone)
        except ValueError as error:
            problems.append((name, str(error)))
    if problems:
        raise form_error(problems)
    return values


_EMPTY = {"runs": (), "role": "sample"}


def _detect_notation(typed: str | Decimal) -> numbers.Notation:
    return numbers.Notation(numbers.decimal_mark_of(str(typed), "," if language() == "de" else "."))


def _parse_value(column: Column, typed: FormValue, zone: ZoneInfo) -> Any:
    cell = typed.replace("\r\n", "\n").strip() if isinstance(typed, str) else typed
    if cell is None or cell == "":
        if column.required:
            raise ValueError(tr("a value"))
        return None
    if CONTROL_CHARACTER.search(str(cell)):
        raise ValueError(tr("plain text"))
    value = parse_cell(column, cell, CellFormats(_detect_notation(cell), dates.Calendar(zone)))
    if column.bounds and not column.bounds.admits(float(value)):
        raise ValueError(tr("a number {bounds}", bounds=column.bounds))
    return value


def _validate(name: str, old: Item | Run | None, form: Form, records: Records) -> dict[str, Any]:
    # The import is late so that the server's pages need not wait for pandas.
    from .input_schemas import validate_table

    required = {column.name: None for column in TABLES[name] if column.required and old is None}
    fields = parse_form(name, {**required, **form}, records)
    rows = [{**_record_cells(name, old, records), **fields}]
    if parent := records.item.get(rows[0].get("parent") or ""):
        rows.append(_record_cells(name, parent, records))
    filled = ({key: value for key, value in row.items() if value not in (None, ())} for row in rows)
    table = Table(name, name, list(TABLES[name]), dict(enumerate(filled)))
    known = (
        {"run": r.run} | ({"parallel_to": r.parallel_to} if r.parallel_to else {})
        for r in records.runs
    )
    runs = Table("runs", "runs", rows=dict(enumerate(known)))
    if problems := [(p.column or "", p.expected) for p in validate_table(table, {"runs": runs})]:
        raise form_error(problems)
    return fields


def _record_cells(table: str, record: Item | Run | None, records: Records) -> dict[str, Any]:
    values = {column.name: getattr(record, column.name, None) for column in TABLES[table]}
    zone = records.campaign.zone
    return {key: cell_text(v, zone) if isinstance(v, bool) else v for key, v in values.items()}
