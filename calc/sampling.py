"""This module calculates how much gas to sample, through which nozzle, and with what error."""

import math

from ..metrology import quantity
from ..metrology.gas import UNIT_DENSITY_KG_M3, cross_section_m2
from .inputs import Count, NotNegative, Positive, check_inputs, require


@check_inputs
def least_volume_m3(*, limit_mg_m3: Positive, weighing_mg: Positive, media: Count = 1) -> float:
    """Return the minimum volume of gas to sample (DBFZ, A2.2).

    At the limit, that volume holds dust of 20 times the weighing uncertainty for each medium.
    """
    return 20 * media * weighing_mg / limit_mg_m3


@check_inputs
def nozzle_diameter_mm(*, flow_m3_h: Positive, velocity_m_s: Positive) -> float:
    """Return the nozzle diameter that is isokinetic for a flow at duct conditions (DBFZ, A2.3)."""
    return 1000 * math.sqrt(4 * flow_m3_h / 3600 / (math.pi * velocity_m_s))


@check_inputs
def probe_diameter_mm(
    *, sample_m3_h: Positive, duct_m3_h: Positive, diameter_mm: Positive
) -> float:
    """Return the isokinetic probe diameter, from the duct's diameter (DBFZ, eq. 47).

    The flows of the sample and the duct must be given at the same state.
    """
    require(sample_m3_h <= duct_m3_h, "the sample is part of the duct's flow")
    return diameter_mm * math.sqrt(sample_m3_h / duct_m3_h)


@check_inputs
def nozzle_velocities_m_s(
    *, nozzle_mm: Positive, flow_l_min: Positive, min_pct: Positive = 90, max_pct: Positive = 130
) -> list[float]:
    """Return the lowest and highest gas velocity that a nozzle suits (ISO 13271, formula 8).

    The sampling flow is fixed, and the isokinetic rate may range from `min_pct` to `max_pct`.
    """
    require(min_pct <= max_pct, "min_pct is not above max_pct")
    entry_m_s = flow_l_min / 60_000 / cross_section_m2(nozzle_mm)
    return [100 * entry_m_s / max_pct, 100 * entry_m_s / min_pct]


@check_inputs
def anisokinetic_ratio(
    *,
    particle_um: Positive,
    isokinetic_pct: Positive,
    velocity_m_s: Positive,
    nozzle_mm: Positive,
    viscosity_pa_s: Positive,
) -> float:
    """Return the measured over the true concentration, for one particle size (ISO 13271, B.1)."""
    inertia = (particle_um / 1e6) ** 2 * UNIT_DENSITY_KG_M3 * velocity_m_s
    stokes, gas_to_entry = inertia / (9 * viscosity_pa_s * nozzle_mm / 1000), 100 / isokinetic_pct
    return gas_to_entry - (gas_to_entry - 1) / (1 + 2 * stokes)


@check_inputs
def paired_uncertainty(*, first: list[NotNegative], second: list[NotNegative]) -> float:
    """Return the standard uncertainty from identical parallel trains (ISO 13271, formula 11)."""
    require(0 < len(first) == len(second), "first and second are equally long and not empty")
    return quantity.paired_uncertainty(first, second)
