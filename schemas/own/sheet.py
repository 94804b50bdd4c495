"""A lab's own weighing sheet, with any sheets of volumes, as the records of a campaign."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import tzinfo
from decimal import Decimal
from typing import Any

from ...errors import Problem
from ...language.phrases import listed
from ...methods.campaign import Campaign
from ...methods.catalog import shipped_method
from ...methods.records import Item, Records, Run
from ..files.grid import Grid
from ..files.reading import Reading
from ..headings import column_name
from .filters import Filter, filters_in
from .layout import Layout, volume_layout, weighing_layout
from .roles import IGNORE, METERED, OF_A_RUN, Mapping
from .values import Values

_HOW = 'Name them with --column "HEADING=tare_mg", and likewise gross_mg and item'
_MOST_NAMED = 12


@dataclass
class OwnSheet:
    """Where there were problems, it has the layouts that were found, and may lack the rest."""

    layout: Layout | None = None
    volumes: list[Layout] = field(default_factory=list)
    filters: list[Filter] = field(default_factory=list)
    runs: dict[str, dict[str, Any]] = field(default_factory=dict)

    def mapping(self, given: Mapping) -> Mapping:
        """All that was taken for what, so that it can be corrected and used again."""

        def roles(*layouts: Layout | None) -> dict[str, str]:
            pairs = (zip(one.sheet.headings, one.roles, strict=True) for one in layouts if one)
            found: dict[str, str] = {}
            for heading, role in (pair for some in pairs for pair in some if pair[0]):
                found[heading] = role if found.get(heading, IGNORE) == IGNORE else found[heading]
            return found

        return given.model_copy(
            update={"columns": roles(self.layout), "volumes": roles(*self.volumes)}
        )

    def records(self, campaign: Campaign) -> Records:
        items = [
            Item(
                item=one.name,
                runs=_runs_of(one),
                **{"kind": "filter", **{k: v for k, v in one.facts.items() if k != "run"}},
                used_before_as=one.id if one.use > 1 else None,
            )
            for one in self.filters
        ]
        return Records(
            campaign=campaign,
            method=shipped_method(campaign.method),
            items=tuple(items),
            runs=tuple(_run(name, cells) for name, cells in self.runs.items()),
            weighings=tuple(weighing for one in self.filters for weighing in one.weighings),
        )


def read_own_sheet(
    name: str, volumes: Sequence[str], mapping: Mapping, zone: tzinfo, reading: Reading
) -> OwnSheet:
    """The files are among those of `reading`, which is told of every problem."""
    own = OwnSheet(find_weighings(name, mapping, reading))
    if (layout := own.layout) is None or not layout.holds_weighings:
        if not reading.problems:
            reading.problems.append(Problem(name, f"columns of tare and gross masses. {_HOW}"))
        return own
    if not {"item", "run"} & set(layout.roles):
        expected = 'a column of ids. Name it with --column "HEADING=item"'
        reading.problems.append(Problem(layout.sheet.name, expected, layout.sheet.header_row))
        return own
    own.filters = filters_in(layout, Values(layout, mapping.unit, zone, reading), reading)
    if not own.filters and not reading.problems:
        reading.problems.append(Problem(layout.sheet.name, "a row with an id and a mass"))
    for one in own.filters:
        for run in _runs_of(one):
            _join(own.runs.setdefault(run, {}), one.of_run, (layout.sheet.name, one.row), reading)
    for file in volumes:
        _read_volumes(own, reading.grids(file), mapping, zone, reading)
    _warn(own, mapping, reading)
    return own


def find_weighings(name: str, mapping: Mapping, reading: Reading) -> Layout | None:
    wanted = mapping.sheet
    grids = reading.grids(
        name, lambda title: not wanted or column_name(title) == column_name(wanted)
    )
    if wanted and not grids and not reading.problems:
        reading.problems.append(Problem(name, f"a sheet named {wanted}"))
    trials = [
        (trial := Reading(reading.habits), weighing_layout(grid, mapping.columns, trial))
        for grid in grids
    ]
    headed = [(trial, layout) for trial, layout in trials if layout]
    sound = [(trial, layout) for trial, layout in headed if layout.holds_weighings]
    if len(sound) > 1:
        titles = listed(str(layout.title) for _, layout in sound)
        expected = f"one sheet of weighings, not {titles}. Choose with --sheet NAME"
        reading.problems.append(Problem(name, expected))
    for trial, _ in sound[:1]:
        reading.problems += trial.problems
        reading.warnings += trial.warnings
    return next((layout for _, layout in sound or headed), None)


def _runs_of(one: Filter) -> tuple[str, ...]:
    """A sample that names no run is one of its own."""
    run = one.facts.get("run") or (one.name if one.facts.get("role", "sample") == "sample" else "")
    if one.facts.get("kind") == "rinse":
        return tuple(filter(None, map(str.strip, run.split("+"))))
    return (run.replace("+", "&"),) if run else ()


def _read_volumes(
    own: OwnSheet, grids: list[Grid], mapping: Mapping, zone: tzinfo, reading: Reading
) -> None:
    run_of = {one.name: runs[0] for one in own.filters if len(runs := _runs_of(one)) == 1}
    run_of |= {run: run for run in own.runs}
    trials = [
        (trial := Reading(reading.habits), volume_layout(grid, mapping.volumes, run_of, trial))
        for grid in grids
        if grid.rows
    ]
    if not trials:
        return
    trial, layout = max(trials, key=lambda pair: sum(role != IGNORE for role in pair[1].roles))
    own.volumes.append(layout)
    reading.problems += trial.problems
    key, name = "run" if "run" in layout.roles else "item", layout.sheet.name
    if key not in layout.roles:
        reading.problems.append(Problem(name, "a column with the ids of the weighing sheet"))
    elif not any(role in OF_A_RUN for role in layout.roles):
        how = '--column "HEADING=volume_stp_m3", or volume_m3 if it is as metered'
        reading.problems.append(Problem(name, f"a column about the runs. Name it with {how}"))
    else:
        values, strangers = Values(layout, None, zone, reading), []
        for row in layout.sheet.rows:
            if (run := run_of.get(given := values.value(row, key))) is None:
                strangers.append(given or f"row {row[0]}")
            else:
                _join(own.runs[run], values.of_run(row), (name, row[0]), reading)
        if strangers:
            reading.warnings.append(f"{name}: not on the weighing sheet: {_some(strangers)}.")


def _join(run: dict[str, Any], more: dict[str, Any], at: tuple[str, int], reading: Reading) -> None:
    for column, value in more.items():
        if run.setdefault(column, value) != value:
            expected = f"one {column} for a run; another row gives {run[column]}"
            reading.problems.append(Problem(at[0], expected, at[1], value=str(value)))


def _run(name: str, cells: dict[str, Any]) -> Run:
    fields = {column: value for column, value in cells.items() if column != METERED}
    if METERED in cells and "meter_end_m3" not in cells:
        fields |= {"meter_start_m3": Decimal(), "meter_end_m3": cells[METERED]}
    if "filter_intact" in fields:
        fields["filter_intact"] = fields["filter_intact"] == "yes"
    return Run(run=name, **fields)


def _warn(own: OwnSheet, mapping: Mapping, reading: Reading) -> None:
    layouts = filter(None, (own.layout, *own.volumes))
    there = {column_name(heading) for layout in layouts for heading in layout.sheet.headings}
    given = {**mapping.columns, **(mapping.volumes if own.volumes else {})}
    if absent := [h for h, role in given.items() if role != IGNORE and column_name(h) not in there]:
        reading.warnings.append(f"The mapping names columns that are not there: {_some(absent)}.")
    state = {"meter_temperature_c", "meter_pressure_hpa"}
    if any(METERED in run and not state <= set(run) for run in own.runs.values()):
        reading.warnings.append(
            "A volume was taken as metered, so it needs the meter's temperature and pressure. "
            'If it is at the standard state, say so with --column "HEADING=volume_stp_m3".'
        )


def _some(names: list[str]) -> str:
    return ", ".join(names[:_MOST_NAMED]) + (", …" if names[_MOST_NAMED:] else "")
