"""Results and progress on a terminal."""

import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from ..language.figures import fixed, with_uncertainty
from ..methods.vocabulary import FRACTIONS
from ..schemas.results import Results, plain_rows

if TYPE_CHECKING:
    from rich.console import Console

_COLOURS = {"invalid": "bold red", "deviation": "yellow", "note": "dim"}


def console(stderr: bool = False) -> "Console":
    from rich.console import Console

    # Without markup, a name such as [red] stays text.
    return Console(stderr=stderr, markup=False, emoji=False, highlight=False)


def warnings(messages: list[str]) -> None:
    for message in messages:
        print(f"Warning: {message}", file=sys.stderr)


@contextmanager
def progress() -> Iterator[None]:
    """A line for each step on standard error, and on a terminal a spinner beside the last."""
    from rich.text import Text

    from ..flows.progress import announcing_to

    errors = console(stderr=True)
    if not errors.is_terminal:
        with announcing_to(lambda doing: print(doing, file=sys.stderr, flush=True)):
            yield
        return
    under_way: list[str] = []

    def tick_off() -> None:
        if under_way:
            errors.print(Text.assemble(("✓ ", "green"), under_way.pop()))

    with errors.status("") as spinner:

        def begin(doing: str) -> None:
            tick_off()
            under_way.append(doing)
            spinner.update(Text(doing))

        with announcing_to(begin):
            yield
        tick_off()


def results(found: Results, as_json: bool) -> None:
    if as_json:
        sys.stdout.write(found.to_json())
        return
    from rich.table import Table
    from rich.text import Text

    out, summary = console(), found.summary
    at_reference = summary["reference_o2_pct"] is not None
    basis = f"mg/m³ at {summary['reference_o2_pct']:g} % O₂" if at_reference else "mg/m³"
    out.print(f"\n{summary['campaign']} ({summary['method']})\n", style="bold")
    if found.weighings.empty:
        # Listing each weighing as missing would make a campaign that has just begun look failed.
        out.print(f"Nothing has been weighed yet. Items: {len(found.items)}.")
        return
    table = Table(box=None, pad_edge=False)
    table.add_column("Run", overflow="fold")
    # Each is the stem of its concentration's column, and of its uncertainty's.
    shown = {basis: ("concentration", "expanded")}
    if summary["mean_of"] in FRACTIONS:
        shown = {f"{said}, {basis}": (name, name) for name, said in FRACTIONS.items()}
        basis = basis.replace("mg/m³", f"mg/m³ of {FRACTIONS[summary['mean_of']]}")
    for heading in ("Volume, m³", "Dust, mg", *shown):
        table.add_column(heading, justify="right")
    ending = "_ref_mg_m3" if at_reference else "_mg_m3"
    for run in plain_rows(found.runs):
        table.add_row(
            run["run"],
            figure(run["volume_stp_m3"], 4),
            figure(run["dust_mg"], 3),
            *(_result(run[of + ending], run[f"{u}_uncertainty_mg_m3"]) for of, u in shown.values()),
            Text("" if run["valid"] else "invalid", _COLOURS["invalid"]),
        )
    out.print(table)
    out.print(f"\n{_verdict(summary, basis)}", soft_wrap=True)
    findings(plain_rows(found.findings))


def findings(rows: Iterable[dict[str, Any]]) -> None:
    from rich.text import Text

    out = console()
    for finding in rows:
        title = f"\n{finding['severity']}: {finding['code']}, {finding['subject']}\n"
        out.print(Text.assemble((title, _COLOURS[finding["severity"]]), finding["message"]))


def figure(value: float | None, places: int) -> str:
    return "–" if value is None else fixed(value, places)


def _result(value: float | None, uncertainty: float) -> str:
    return "–" if value is None else " ± ".join(with_uncertainty(value, uncertainty))


def _verdict(summary: dict[str, Any], basis: str) -> str:
    if summary["mean_mg_m3"] is None:
        return "No valid run gives a result."
    mean = _result(summary["mean_mg_m3"], summary["expanded_uncertainty_mg_m3"])
    count = len(summary["runs_in_mean"])
    text = f"{f'Mean of {count} valid runs' if count > 1 else 'Result'}: {mean} {basis} (k = 2)."
    if summary["limit_mg_m3"] is None:
        return text
    if summary["conforms"] is None:
        return f"{text}\nThere is no verdict while a valid run lacks its O₂."
    met = "met" if summary["conforms"] else "NOT met"
    limit = f"{summary['limit_mg_m3']:g} mg/m³"
    return f"{text}\nThe limit of {limit} is {met} (decision rule: {summary['decision_rule']})."
