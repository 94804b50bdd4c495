"""The uncertainty budget: which inputs there are, and each one's share in each run."""

from collections import defaultdict
from dataclasses import dataclass
from typing import NamedTuple

from ..language.figures import fixed, places_for
from ..language.translation import phrase, tr
from ..methods.evaluation import Evaluation
from ..methods.figures import RunFigures
from ..methods.masses import Input, Source, uncertainty_in_force
from ..metrology.quantity import contributions, expanded_uncertainty
from .run_tables import run_column
from .table import Cell, Column, Table, recorded, table, words


class _Input(NamedTuple):
    setting: str
    unit: str
    name: str


_INPUTS: dict[Input, _Input] = {
    "weighing": _Input("weighing_mg", "mg", phrase("Mean of each series of readings")),
    "volume": _Input("volume_pct", "%", phrase("Volume")),
    "meter pressure": _Input("pressure_hpa", "hPa", phrase("Meter pressure")),
    "meter temperature": _Input("temperature_k", "K", phrase("Meter temp.")),
    "oxygen": _Input("o2_pct", phrase("vol-%"), phrase("O₂")),
    "flue CO2": _Input("co2_pct", "vol-%", phrase("Flue CO₂")),
    "tunnel CO2": _Input("tunnel_co2_pct", "vol-%", phrase("Tunnel CO₂")),
    "dilution ratio": _Input("dilution_pct", "%", phrase("Dilution ratio")),
}
_WEIGHINGS = (phrase("Weighing, media"), phrase("Weighing, controls"), phrase("Weighing, rinse"))


def input_name(source: Input) -> str:
    return tr(_INPUTS[source].name)


@dataclass(frozen=True)
class Budget:
    inputs: Table
    shares: Table
    uses_defaults: bool


def budget(evaluation: Evaluation) -> Budget:
    records = evaluation.records
    shares: dict[str, dict[str, float]] = {}
    used: set[Input] = set()
    for name, result in evaluation.figures.runs.items():
        if (mg_m3 := result.result_mg_m3) is not None:
            shares[name] = defaultdict(float)
            for source, part in contributions(mg_m3).items():
                shares[name][_group(evaluation, source)] += 100 * (part / mg_m3.std_dev) ** 2
                used.add(source.input)
    in_force, own = uncertainty_in_force(records), records.campaign.uncertainty
    inputs = [row for name, row in _INPUTS.items() if name in used]
    defaults = [row for row in inputs if getattr(own, row.setting) is None]
    columns: list[Column[_Input]] = [
        words("Input", lambda row: tr(row.name), 2),
        Column(
            "Standard uncertainty",
            "",
            lambda row: recorded(getattr(in_force, row.setting), tr(row.unit)),
            1.2,
        ),
        words(
            "Origin",
            lambda row: tr("default") if row in defaults else tr("the laboratory’s own"),
            2,
        ),
    ]
    return Budget(table(inputs, columns), _shares(evaluation, shares), bool(defaults))


def _group(evaluation: Evaluation, source: Source) -> str:
    if source.input != "weighing":
        return _INPUTS[source.input].name
    item, (media, controls, rinse) = evaluation.records.item[source.subject], _WEIGHINGS
    return controls if item.role == "control" else rinse if item.kind == "rinse" else media


def _shares(evaluation: Evaluation, shares: dict[str, dict[str, float]]) -> Table:
    def share(group: str) -> Column[RunFigures]:
        def cell(result: RunFigures) -> Cell | str:
            own = shares[result.run.run]
            if group not in own:
                return ""
            return Cell(fixed(own[group], 1), "strong" if own[group] == max(own.values()) else "")

        return Column(group, "%", cell)

    def expanded(result: RunFigures) -> str:
        mg_m3 = 0.0 if result.result_mg_m3 is None else expanded_uncertainty(result.result_mg_m3)
        return fixed(mg_m3, places_for(mg_m3, 2))

    groups = [*_WEIGHINGS, *(row.name for name, row in _INPUTS.items() if name != "weighing")]
    columns = [run_column(evaluation), *map(share, groups), Column("U (k = 2)", "mg/m³", expanded)]
    return table([evaluation.figures.runs[name] for name in shares], columns)
