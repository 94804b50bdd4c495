"""This module finds the table in a lab's own file, and the role of each of its columns."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from typing import Literal, get_args

from ...errors import Problem
from ...methods import vocabulary
from ...readers.grid import Cell, Grid, text_of
from ...readers.headings import column_name, english_name, match_word
from ...readers.loader import FileLoader
from ...readers.numbers import is_number
from ...readers.sheets import Sheet, extract_sheet, find_header
from ...schemas.tables import clean_id
from .column_conflicts import find_conflicts, resolve_conflicts
from .column_guessing import ITEM_NAMES, find_stage, guess_role, is_mean, words_of
from .key_value import pivot_to_rows
from .roles import IGNORE, RUN_ROLES, base_role, mass_and_unit

Shape = Literal["row-a-filter", "row-a-reading", "key-value"]
_WORDS = {"kind": get_args(vocabulary.Kind), "role": get_args(vocabulary.Role)}
_UNIT_IN_A_TITLE = re.compile(
    r"\b(?:in|units?|einheit)\W+([mµμu]?g)\b(?! ?(?:/|pro|per|m-))", re.IGNORECASE
)
_AT_THE_METER = {
    "temperature_c": "meter_temperature_c",
    **{f"pressure_{unit}": f"meter_pressure_{unit}" for unit in ("hpa", "kpa", "pa")},
}


@dataclass(frozen=True)
class Layout:
    """A layout is a lab's sheet with its shape and the role of each column."""

    sheet: Sheet
    roles: list[str]
    shape: Shape = "row-a-filter"
    title: str | None = None
    # This is the unit of all masses, if the rows above the header state one.
    unit: str | None = None

    def column_of(self, role: str) -> int | None:
        """Return the index of the first column that has a role, or None."""
        return self.roles.index(role) if role in self.roles else None

    def mass_columns(self, mass: str) -> list[int]:
        """Return the indexes of the columns that hold one mass, such as "tare", in any unit."""
        return [col for col, role in enumerate(self.roles) if base_role(role) == mass]

    @property
    def has_tare_and_gross(self) -> bool:
        """Return whether the sheet has columns for both the tare and the gross."""
        return bool(self.mass_columns("tare") and self.mass_columns("gross"))

    @property
    def holds_weighings(self) -> bool:
        """Return whether the sheet has tares, grosses, or readings with a stage."""
        by_stage = "stage" in self.roles and self.mass_columns("reading")
        return bool(by_stage or self.mass_columns("tare") or self.mass_columns("gross"))


def stage_of(cell: Cell) -> str | None:
    """Return the weighing stage that a cell names, or None."""
    word = match_word(text_of(cell), vocabulary.STAGES)
    return word if word in vocabulary.STAGES else find_stage(words_of(cell))


def weighing_layout(grid: Grid, given: Mapping[str, str], loader: FileLoader) -> Layout | None:
    """Find the layout of a weighing sheet, or return None if it has no header."""
    trial = FileLoader(loader.options)
    layout = _find_layout(grid, given, trial)
    is_wide = layout and layout.shape == "row-a-filter" and layout.has_tare_and_gross
    is_long = layout and layout.shape == "row-a-reading" and "item" in layout.roles
    if not (is_wide or is_long) and (by_filter := pivot_to_rows(grid)):
        trial = FileLoader(loader.options)
        layout = _find_layout(by_filter, given, trial)
        layout = layout and replace(layout, shape="key-value")
    loader.problems += trial.problems
    loader.warnings += trial.warnings
    return layout


def _find_layout(grid: Grid, given: Mapping[str, str], loader: FileLoader) -> Layout | None:
    if (top := find_header(grid, lambda cells: _header_score(cells, given))) is None:
        return None
    sheet = extract_sheet(_merge_subheadings(grid, top), top, loader)
    roles = _refine_by_content(sheet, [guess_role(heading) for heading in sheet.headings])
    above = " ".join(text_of(cell) for _, cells in grid.rows[:top] for cell in cells)
    units = set(map(column_name, _UNIT_IN_A_TITLE.findall(above)))
    ids = [h for h in sheet.headings if guess_role(h) == "item"]
    if len(set(ids)) < len(ids):
        expected = "one table; where several stand side by side, put them below each other"
        loader.problems.append(Problem(sheet.name, expected, sheet.header_row))
    layout = Layout(sheet, _apply_mapping(sheet, roles, given)[0], title=grid.sheet)
    has_staged_readings = "stage" in layout.roles and layout.mass_columns("reading")
    is_long = has_staged_readings and not layout.mass_columns("gross")
    unused = ("tare", "gross") if is_long else ("reading",)
    roles = [IGNORE if base_role(r) in unused else r for r in layout.roles]
    loader.problems += _apply_mapping(sheet, roles, given)[1]
    shape: Shape = "row-a-reading" if is_long else "row-a-filter"
    return replace(layout, roles=roles, shape=shape, unit=units.pop() if len(units) == 1 else None)


def volume_layout(
    grid: Grid, given: Mapping[str, str], ids: Collection[str], loader: FileLoader
) -> Layout:
    """Find the layout of a sheet of volumes. Its id column holds the most of `ids`."""
    top = find_header(grid, lambda cells: _header_score(cells, given)) or 0
    sheet = extract_sheet(grid, top, loader)
    guesses = (_AT_THE_METER.get(english_name(h)) or guess_role(h) for h in sheet.headings)
    roles = [role if role in (*RUN_ROLES, "date") else IGNORE for role in guesses]
    matches = [
        (sum(clean_id(text_of(c)) in ids for c in sheet.column(n)), guess_role(h) != IGNORE, -n)
        for n, h in enumerate(sheet.headings)
        if roles[n] == IGNORE
    ]
    if matches and max(matches)[0]:
        roles[-max(matches)[2]] = "run"
    roles, problems = _apply_mapping(sheet, roles, given)
    loader.problems += problems
    return Layout(sheet, roles, title=grid.sheet)


def _header_score(cells: list[Cell], given: Mapping[str, str]) -> int:
    roles = {given.get(text_of(c)) or guess_role(c) for c in cells if not is_number(c)}
    # A title may name filters and their tare too, but rarely in two separate cells.
    return len(roles - {IGNORE}) * 2 + (len(roles) > 1) if roles - {IGNORE} else 0


def _merge_subheadings(grid: Grid, top: int) -> Grid:
    """Merge a two-row header, as where "Tare" spans three columns numbered below it."""
    if len(grid.rows) < top + 2:
        return grid
    (number, upper), (_, lower) = grid.rows[top : top + 2]
    upper = [*upper, *[""] * (len(lower) - len(upper))]
    spanned = any(above == "" and below != "" for above, below in zip(upper, lower, strict=False))
    if not spanned or any(is_number(cell) and len(text_of(cell).rstrip(".")) > 1 for cell in lower):
        return grid
    joined: list[Cell] = []
    spanning = ""
    for above, below in zip(upper, [*lower, *[""] * len(upper)], strict=False):
        continues = below != "" and guess_role(below) != "item"
        spanning = text_of(above) or (spanning if continues else "")
        joined.append(f"{spanning} {text_of(below)}".strip())
    return replace(grid, rows=[*grid.rows[:top], (number, joined), *grid.rows[top + 2 :]])


def _refine_by_content(sheet: Sheet, roles: list[str]) -> list[str]:
    for col, role in enumerate(roles):
        texts = {text_of(cell) for cell in sheet.column(col)} - {""}
        if role in _WORDS and any(match_word(t, _WORDS[role]) not in _WORDS[role] for t in texts):
            roles[col] = role = IGNORE
        as_roles = {match_word(text, _WORDS["role"]) for text in texts}
        if role == IGNORE and len(as_roles) > 1 and as_roles <= set(_WORDS["role"]):
            roles[col] = "role"
        elif role == "stage" and not any(map(stage_of, texts)):
            roles[col] = IGNORE
        elif role in (IGNORE, "reading") and 1 < len(texts) < 7 and all(map(stage_of, texts)):
            roles[col] = "stage"
    return _ignore_means(sheet, _keep_one_id(sheet, roles))


def _keep_one_id(sheet: Sheet, roles: list[str]) -> list[str]:
    def rank(col: int) -> int:
        words = words_of(sheet.headings[col])
        return next(n for n, pattern in enumerate(ITEM_NAMES) if pattern.fullmatch(words))

    for col in sorted((col for col, role in enumerate(roles) if role == "item"), key=rank)[1:]:
        is_sample = ITEM_NAMES[2].fullmatch(words_of(sheet.headings[col]))
        roles[col] = "run" if is_sample and "run" not in roles else IGNORE
    return roles


def _ignore_means(sheet: Sheet, roles: list[str]) -> list[str]:
    """Ignore the columns that hold a mean of readings, or a reading's number."""
    masses = {col: pair for col, role in enumerate(roles) if (pair := mass_and_unit(role))}
    for col, (mass, unit) in masses.items():
        others = [n for n in masses if masses[n][0] == mass and n != col and roles[n] != IGNORE]
        is_counter = not unit and all(re.fullmatch(r"\d?", text_of(c)) for c in sheet.column(col))
        if others and (is_mean(sheet.headings[col]) or (is_counter and mass == "reading")):
            roles[col] = IGNORE
    return roles


def _apply_mapping(
    sheet: Sheet, guesses: list[str], given: Mapping[str, str]
) -> tuple[list[str], list[Problem]]:
    """Override the guessed roles with the user's, and return any remaining conflicts."""
    by_name = {column_name(heading): role for heading, role in given.items()}
    stated = [given.get(text) or by_name.get(column_name(text) or "-") for text in sheet.headings]
    named = {col for col, role in enumerate(stated) if role}
    roles = [role or guess for guess, role in zip(guesses, stated, strict=True)]
    roles = resolve_conflicts(sheet.headings, roles, named)
    conflicts = find_conflicts(sheet.headings, roles, named)
    return roles, [Problem(sheet.name, conflict, sheet.header_row) for conflict in conflicts]
