"""This module shows on a terminal how a weighing sheet or a log was read."""

from collections.abc import Iterable
from typing import Any

from rich.table import Table

from . import show

_LAYOUTS = {
    "row-a-filter": "a row for each filter",
    "row-a-reading": "a row for each reading",
    "key-value": "keys and values",
}


def _print_table(
    text_headings: tuple[str, ...], number_headings: tuple[str, ...], rows: Iterable[Iterable[str]]
) -> None:
    table = Table(box=None, pad_edge=False)
    for heading in (*text_headings, *number_headings):
        is_text = heading in text_headings
        table.add_column(heading, justify="left" if is_text else "right", overflow="fold")
    for row in rows:
        table.add_row(*row)
    print()
    show.console().print(table)


def sheet(facts: dict[str, Any]) -> None:
    """Print a weighing sheet's layout, columns, items and findings."""
    print(f"A weighing sheet with {_LAYOUTS[facts['layout']]}. Items: {len(facts['items'])}.")
    columns = [(column["heading"], column["taken_for"]) for column in facts["columns"]]
    _print_table(("Column", "Taken for"), (), (pair for pair in columns if pair[1] != "ignore"))
    if unused := [heading for heading, role in columns if role == "ignore"]:
        show.console().print(f"Not used: {', '.join(unused)}", style="dim")
    masses = ("tare_mg", "gross_mg", "net_mg")
    rows = (
        [i["item"], i["run"] or "", *(show.format_figure(i[m], 3) for m in masses)]
        for i in facts["items"]
    )
    _print_table(("Item", "Run"), ("Tare, mg", "Gross, mg", "Net, mg"), rows)
    show.findings(facts["findings"])


def log(facts: dict[str, Any]) -> None:
    """Print a log's period and channels."""
    period = f", from {facts['start']} to {facts['end']}" if facts["start"] else ""
    print(f"A log of {facts['rows']} rows{period}.")
    rows = []
    for channel in facts["channels"]:
        texts = channel["name"], channel["unit"] or "", channel["taken_for"] or ""
        rows.append([*texts, str(channel["count"]), show.format_figure(channel["mean"], 4)])
    _print_table(("Channel", "Unit", "Taken for"), ("Values", "Mean"), rows)
