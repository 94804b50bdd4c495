"""Results beside the concentration of all dust: size fractions, and what was emitted."""

from ..language.figures import fixed, with_uncertainty
from ..language.translation import phrase, tr
from ..methods.evaluation import Evaluation
from ..methods.figures import RunFigures
from ..methods.vocabulary import FRACTIONS, Fraction
from ..metrology.quantity import Quantity, expanded_uncertainty
from .run_tables import by_run, if_entered, mass_places, reference_heading, run_column
from .table import UNKNOWN, Cell, Column, Table, computed, table, words


def _stated(mg_m3: Quantity | None) -> Cell:
    if mg_m3 is None:
        return UNKNOWN
    return Cell(" ± ".join(with_uncertainty(mg_m3.nominal_value, expanded_uncertainty(mg_m3))))


def fractions(evaluation: Evaluation) -> Table:
    records = evaluation.records
    rows = [(run, name) for run in evaluation.figures.runs.values() for name in run.fractions]
    run_name, factor = run_column(evaluation), float(records.method.masses.detection_factor)

    def detection_limit(row: tuple[RunFigures, Fraction]) -> Cell:
        mass_mg, volume = row[0].fractions[row[1]].dust_mg, row[0].gas.volume_stp_m3
        if mass_mg is None or volume is None:
            return UNKNOWN
        return Cell(fixed(factor * mass_mg.std_dev / volume.nominal_value, 2))

    places = mass_places(records)
    columns: list[Column[tuple[RunFigures, Fraction]]] = [
        words(run_name.heading, lambda row: run_name.cell(row[0]), run_name.width),
        words(phrase("Fraction"), lambda row: tr(FRACTIONS[row[1]])),
        Column("Dust", "mg", lambda row: computed(row[0].fractions[row[1]].dust_mg, places)),
        Column("Standard state", "mg/m³", lambda row: _stated(row[0].fractions[row[1]].mg_m3), 1.4),
        Column(
            reference_heading(records),
            "mg/m³",
            lambda row: _stated(row[0].fractions[row[1]].ref_mg_m3),
            1.4,
        ),
        Column(phrase("Detection limit"), "mg/m³", detection_limit, 1.2),
    ]
    return table(rows, columns)


def tunnel(evaluation: Evaluation) -> Table:
    columns = [
        if_entered("Velocity", "m/s", "tunnel_velocity_m_s"),
        if_entered(phrase("Diameter"), "mm", "tunnel_diameter_mm"),
        if_entered("Temperature", "°C", "tunnel_temperature_c"),
        if_entered("Pressure", "hPa", "tunnel_pressure_hpa"),
        if_entered(phrase("Water caught"), "g", "water_g"),
    ]
    has_one = any(run.tunnel_velocity_m_s is not None for run in evaluation.records.runs)
    return by_run(evaluation, columns) if has_one else table([], columns)


def emission(evaluation: Evaluation) -> Table:
    columns: list[Column[RunFigures]] = [
        if_entered(phrase("Dry fuel"), "kg", "fuel_dry_kg"),
        if_entered(phrase("Heating value"), "MJ/kg", "heating_value_mj_kg"),
        Column("Emitted", "mg", lambda r: computed(r.emission.emitted_mg, 0)),
        Column(phrase("By the hour"), "g/h", lambda r: computed(r.emission.rate_g_h, 3)),
        Column(phrase("By the fuel"), "g/kg", lambda r: computed(r.emission.factor_g_kg, 3)),
        Column(phrase("By the heat"), "mg/MJ", lambda r: computed(r.emission.factor_mg_mj, 1)),
    ]
    is_known = any(r.emission.emitted_mg is not None for r in evaluation.figures.runs.values())
    return by_run(evaluation, columns) if is_known else table([], columns)
