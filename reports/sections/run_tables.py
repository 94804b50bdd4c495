"""This module builds the report's tables that have a row for each run."""

from collections.abc import Callable
from datetime import timedelta

from ...language.figures import places_for
from ...language.phrases import format_duration
from ...language.translation import tr
from ...methods.evaluation import Evaluation
from ...methods.figures.run_figures import RunFigures
from ...methods.records import Records, Run
from ...metrology.quantity import Quantity, expanded_uncertainty
from ..table import (
    UNKNOWN,
    Cell,
    Column,
    Table,
    computed,
    id_width,
    not_recorded,
    recorded,
    table,
    time_cell,
    words,
)

_FigureGetter = Callable[[RunFigures], Quantity | float | None]


def mass_places(records: Records) -> int:
    """Return the decimal places for masses: as many as the readings have, up to four.

    There are at least two, unless every weighing is uncertain by 1 mg or more.
    """
    exponents = (int(mg.as_tuple().exponent) for w in records.weighings for mg in w.readings_mg)
    coarsest = 0 if all(records.weighing_uncertainty_mg(item) >= 1 for item in records.items) else 2
    return min(max(coarsest, -min(exponents, default=0)), 4)


def reference_heading(records: Records) -> str:
    """Return the heading of the result's column, which names any reference oxygen."""
    o2_pct = records.campaign.reference_o2_pct
    return tr("Result") if o2_pct is None else tr("At {o2} % O₂", o2=o2_pct)


def format_runs(records: Records, runs: list[Run]) -> str:
    """List the ids of these runs, or return "all" if they are all of several."""
    return tr("all") if len(runs) == len(records.runs) > 1 else ", ".join(run.run for run in runs)


def run_column(evaluation: Evaluation) -> Column[RunFigures]:
    """Return the column of run ids, in which a dagger marks an invalid run."""

    def name(result: RunFigures) -> Cell:
        valid, run = evaluation.is_valid(result), result.run.run
        return Cell(run, "strong") if valid else Cell(f"{run}\u00a0†", "invalid")

    return words("Run", name, id_width(f"{run} †" for run in evaluation.figures.runs) + 0.15)


def by_run(evaluation: Evaluation, columns: list[Column[RunFigures]]) -> Table:
    """Build a table with a row for each run, or no rows if no column has a value."""
    run_table = table(list(evaluation.figures.runs.values()), [run_column(evaluation), *columns])
    # A table with only the runs' ids would be useless.
    return run_table if len(run_table.headings) > 1 else Table([], [], run_table.never_recorded)


def entered(heading: str, unit: str, field: str, width: float = 1) -> Column[RunFigures]:
    """Return a column for a field of the run, which says "not recorded" where it is missing."""
    return Column(heading, unit, lambda result: recorded(getattr(result.run, field)), width)


def if_entered(heading: str, unit: str, field: str) -> Column[RunFigures]:
    """Return a column for an optional field of the run, which shows a dash where it is missing."""
    return Column(
        heading,
        unit,
        lambda r: UNKNOWN if r.run.missing(field) else recorded(getattr(r.run, field)),
    )


def if_metered(
    evaluation: Evaluation, columns: list[Column[RunFigures]]
) -> list[Column[RunFigures]]:
    """Return the columns, or none if no run drew its gas through a nozzle and a meter."""
    records = evaluation.records
    return columns if any(map(records.is_metered, records.runs)) else []


def sampling(evaluation: Evaluation) -> Table:
    """Tabulate each run's times, flow, nozzle and filtration temperature."""
    zone = evaluation.records.campaign.zone

    def duration(result: RunFigures) -> Cell:
        minutes = result.run.duration_min
        return recorded(None if minutes is None else format_duration(timedelta(minutes=minutes)))

    columns: list[Column[RunFigures]] = [
        words("Start", lambda r: time_cell(r.run.start, zone), 1.5),
        words("End", lambda r: time_cell(r.run.end, zone), 1.5),
        Column("Duration", "", duration, 1.1),
    ]
    train_columns: list[Column[RunFigures]] = [
        Column("Mean flow", "m³/h", lambda r: computed(r.flow_m3_h, 3), 1.1),
        entered("Nozzle", "mm", "nozzle_mm", 0.8),
        entered("Filtration", "°C", "filtration_temperature_c"),
        entered("Barometer", "hPa", "barometer_hpa", 1.1),
    ]
    return by_run(evaluation, columns + if_metered(evaluation, train_columns))


def meter(evaluation: Evaluation) -> Table:
    """Tabulate each run's gas meter readings and standard volume."""
    columns: list[Column[RunFigures]] = [
        entered("Meter before", "m³", "meter_start_m3"),
        entered("Meter after", "m³", "meter_end_m3"),
        entered("Temperature", "°C", "meter_temperature_c"),
        entered("Pressure", "hPa", "meter_pressure_hpa"),
        if_entered("Meter factor", "", "meter_factor"),
        if_entered("Volume as given", "m³", "volume_stp_m3"),
        Column("Standard volume", "m³", lambda r: computed(r.gas.volume_stp_m3, 4), 1.2),
    ]
    return by_run(evaluation, if_metered(evaluation, columns))


def gas(evaluation: Evaluation) -> Table:
    """Tabulate the composition and state of the gas at the sampling site in each run."""
    columns: list[Column[RunFigures]] = [
        entered("O₂", tr("% dry"), "o2_pct", 0.95),
        entered("CO₂", tr("% dry"), "co2_pct", 0.95),
        if_entered("CO", "ppm", "co_ppm"),
        if_entered("NOx", "ppm", "nox_ppm"),
        if_entered("THC", "ppm", "thc_ppm"),
        entered("H₂O", tr("% wet"), "h2o_pct", 0.9),
        entered("Temperature", "°C", "duct_temperature_c", 1.25),
        entered("Pressure", "hPa", "duct_pressure_hpa", 0.9),
        entered("Velocity", "m/s", "velocity_m_s"),
        Column("Density", "kg/m³", lambda r: computed(r.gas.density_kg_m3, 3), 0.8),
        Column("Dynamic pressure", "Pa", lambda r: computed(r.gas.dynamic_pressure_pa, 1)),
        if_entered("Tunnel CO₂", "%", "tunnel_co2_pct"),
        if_entered("Ambient CO₂", "%", "ambient_co2_pct"),
        if_entered("Flue gas in all", "m³", "exhaust_volume_stp_m3"),
    ]
    return by_run(evaluation, columns)


def dust(evaluation: Evaluation) -> Table:
    """Tabulate each run's dust mass and concentrations."""
    records, places = evaluation.records, mass_places(evaluation.records)
    reference = reference_heading(records)

    def concentration(get_figure: _FigureGetter) -> Callable[[RunFigures], Cell]:
        def cell(result: RunFigures) -> Cell:
            # Round like the uncertainty, so that a result reads the same on every page.
            stated = result.result_mg_m3
            shown = 2 if stated is None else places_for(expanded_uncertainty(stated), 2)
            return computed(get_figure(result), shown)

        return cell

    def rinse(result: RunFigures) -> Cell:
        rinsed = any(item.kind == "rinse" for item in records.items_of(result.run, "sample"))
        return computed(result.rinse_mg, places) if rinsed else not_recorded()

    columns: list[Column[RunFigures]] = [
        Column("On the media", "mg", lambda r: computed(r.media_mg, places)),
        Column("Rinse", "mg", rinse, 0.8),
        Column("Dust", "mg", lambda r: computed(r.dust_mg, places, "strong"), 0.8),
        Column("Dilution ratio", "", lambda r: computed(r.gas.dilution_ratio, 2)),
        Column("In the duct", "mg/m³", concentration(lambda r: r.concentration_actual_mg_m3)),
        Column("Standard state", "mg/m³", concentration(lambda r: r.concentration_mg_m3), 1.1),
        Column(reference, "mg/m³", concentration(lambda r: r.concentration_ref_mg_m3)),
    ]
    return by_run(evaluation, [] if records.method.fractions else if_metered(evaluation, columns))
