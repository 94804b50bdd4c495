"""This module tabulates the data of a stove's test rig: fire, tunnel and Condar sampler."""

from ...language.translation import phrase, tr
from ...methods.checks.scope import CONDITIONS
from ...methods.evaluation import Evaluation
from ...methods.figures.emission import stack_dilution, stack_temperature_factor
from ...methods.figures.means import burn_rate_category
from ...methods.figures.run_figures import RunFigures
from ..table import Column, Table, computed, table, words
from .run_tables import by_run, entered, optional


def fire(evaluation: Evaluation) -> Table:
    """Tabulate each run's fuel, burn rate and heat output."""
    records = evaluation.records
    columns: list[Column[RunFigures]] = [
        optional("fuel_dry_kg"),
        optional("heating_value_mj_kg"),
        Column("Burn rate", "kg/h", lambda r: computed(r.run.burn_rate_kg_h, 2), 1.15),
        Column("Category", "", lambda r: computed(burn_rate_category(records, r.run), 0)),
        optional("weight_in_mean"),
        optional("heat_output_kw"),
        *map(optional, CONDITIONS),
    ]
    return by_run(evaluation, columns)


def tunnel(evaluation: Evaluation) -> Table:
    """Tabulate the conditions in the dilution tunnel, if any run records its velocity."""
    columns = [
        optional("tunnel_velocity_m_s", phrase("Velocity")),
        optional("tunnel_diameter_mm", phrase("Diameter")),
        optional("tunnel_temperature_c", phrase("Temperature")),
        optional("tunnel_pressure_hpa", phrase("Pressure")),
        optional("water_g"),
    ]
    has_tunnel = any(run.tunnel_velocity_m_s is not None for run in evaluation.records.runs)
    return by_run(evaluation, columns) if has_tunnel else table([], columns)


def sampler(evaluation: Evaluation) -> Table:
    """Tabulate each run's flow and factors, if the method uses a Condar sampler."""

    def origin(result: RunFigures) -> str:
        if result.run.stack_dilution_factor is not None:
            return tr("as entered")
        return "" if result.run.o2_pct is None else "21 ÷ (21 − O₂)"

    records = evaluation.records
    columns: list[Column[RunFigures]] = [
        entered("sampler_flow_cfm"),
        entered("duct_temperature_c", phrase("Stack")),
        Column(
            "Temperature factor", "", lambda r: computed(stack_temperature_factor(r.run), 3), 1.2
        ),
        Column(
            "Stack dilution factor", "", lambda r: computed(stack_dilution(r.run, r.gas), 2), 1.4
        ),
        words("Source of the factor", origin, 1.4),
    ]
    return by_run(evaluation, columns) if records.method.result.sampler else table([], columns)
