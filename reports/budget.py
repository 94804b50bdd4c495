"""The uncertainty budget: which inputs there are, and each one's share in each run."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from ..language.figures import fixed, places_for
from ..language.translation import phrase, tr
from ..methods.evaluation import Evaluation
from ..methods.figures import RunFigures
from ..methods.masses import Input, Source
from ..methods.records import Records
from ..methods.vocabulary import UNITS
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
    "all gas": _Input("exhaust_pct", "%", phrase("All gas of the run")),
    "fuel": _Input("fuel_pct", "%", phrase("Dry fuel")),
    "fuel carbon": _Input("fuel_pct", "%", phrase("The fuel’s carbon")),
    "heating value": _Input("heating_value_pct", "%", phrase("Heating value")),
    "analyser": _Input("analyser_pct", "%", phrase("CO and NOx analysers")),
}
_PRECIPITATOR = _Input("precipitator_mg", "mg", phrase("Weighing of a precipitator"))
_OGC = _Input("ogc_pct", "%", phrase("OGC, in all"))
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
    used: set[_Input] = set()
    for name, result in evaluation.figures.runs.items():
        if (stated := result.stated_in(records.measure)) is not None:
            shares[name], whole = defaultdict(float), stated.std_dev
            for source, part in contributions(stated).items():
                shares[name][_group(evaluation, source)] += 100 * (part / whole) ** 2
        used.update(_inputs_of(records, result))
    in_force, own = records.uncertainty, records.campaign.uncertainty
    inputs = [row for row in (_PRECIPITATOR, *_INPUTS.values(), _OGC) if row in used]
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


def _inputs_of(records: Records, result: RunFigures) -> Iterator[_Input]:
    """Of every figure of the run that the report states with its uncertainty."""
    gases = result.gases_mg_m3
    figures = [
        *map(result.stated_in, UNITS),
        result.emission.emitted_mg,
        gases.get("co"),
        gases.get("nox"),
    ]
    for source in (s for figure in figures if figure is not None for s in contributions(figure)):
        is_heavy = source.stage and records.item[source.subject].kind == "precipitator"
        yield _PRECIPITATOR if is_heavy else _INPUTS[source.input]
    if "ogc" in gases:
        yield _OGC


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
        stated = result.stated_in(evaluation.records.measure)
        u = 0.0 if stated is None else expanded_uncertainty(stated)
        return fixed(u, places_for(u, 2))

    groups = [*_WEIGHINGS, *(row.name for name, row in _INPUTS.items() if name != "weighing")]
    columns = [
        run_column(evaluation),
        *map(share, groups),
        Column("U (k = 2)", evaluation.unit, expanded),
    ]
    return table([evaluation.figures.runs[name] for name in shares], columns)
