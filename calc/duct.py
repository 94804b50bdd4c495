"""This module calculates the state and flow of the gas in a duct, and where to measure it.

Equation numbers are those of DBFZ's handbook.
"""

import math
from statistics import fmean

from ..metrology import gas
from .inputs import (
    Celsius,
    Count,
    NotNegative,
    Number,
    Percent,
    Positive,
    Pressure,
    check_inputs,
    require,
    require_gas_shares,
)


@check_inputs
def standard_volume_m3(
    *, volume_m3: NotNegative, temperature_c: Celsius, pressure_hpa: Pressure
) -> float:
    """Convert a gas volume to the standard state of 0 °C and 1013.25 hPa (eq. 4)."""
    return gas.standard_volume_m3(volume_m3, temperature_c, pressure_hpa)


@check_inputs
def gas_density_kg_m3(
    *,
    temperature_c: Celsius,
    pressure_hpa: Pressure,
    o2_pct: Percent,
    co2_pct: Percent,
    h2o_pct: Percent,
) -> float:
    """Return the density of the wet gas, with O2 and CO2 as shares of the dry gas (eq. 27)."""
    require_gas_shares(o2_pct, co2_pct)
    return gas.density_kg_m3(gas.GasState(temperature_c, pressure_hpa), o2_pct, co2_pct, h2o_pct)


@check_inputs
def prandtl_velocity_m_s(*, dynamic_pressure_pa: NotNegative, density_kg_m3: Positive) -> float:
    """Return the gas velocity from the dynamic pressure that a Prandtl tube reads (eq. 7)."""
    return math.sqrt(2 * dynamic_pressure_pa / density_kg_m3)


@check_inputs
def reynolds_number(
    *, velocity_m_s: NotNegative, diameter_mm: Positive, viscosity_m2_s: Positive
) -> float:
    """Return the Reynolds number from the kinematic viscosity (eq. 5).

    The flow is laminar below 2300.
    """
    return velocity_m_s * diameter_mm / 1000 / viscosity_m2_s


@check_inputs
def duct_flow_m3_h(
    *, velocity_m_s: NotNegative, diameter_mm: Positive, profile_factor: Positive
) -> float:
    """Return the gas flow at duct conditions (eq. 8).

    `profile_factor` is the mean velocity divided by the measured one.
    """
    return velocity_m_s * gas.cross_section_m2(diameter_mm) * profile_factor * 3600


@check_inputs
def probe_radius_mm(*, diameter_mm: Positive, ruler_out_mm: Number, ruler_in_mm: Number) -> float:
    """Return how near a probe's tip gets to the duct's wall (eq. 9).

    The inputs are the readings of the probe's ruler at both ends of its travel.
    """
    travel_mm = ruler_out_mm - ruler_in_mm
    require(0 < travel_mm <= diameter_mm, "ruler_out_mm is above ruler_in_mm by up to diameter_mm")
    return (diameter_mm - travel_mm) / 2


@check_inputs
def traverse_points_mm(*, diameter_mm: Positive, points: Count, axes: Count = 1) -> list[float]:
    """Return the distance of each traverse point from the duct's wall (eq. 10 to 12).

    `points` is the number on each axis, and must be odd.
    """
    require(points % 2 == 1, "points is odd, since one lies at the centre")
    shares = (
        (axes * (points - 2 * i) + 1) / (axes * (points - 1) + 1) for i in range(1, points // 2 + 1)
    )
    near_half_mm = [diameter_mm / 2 * (1 - math.sqrt(share)) for share in shares]
    return [*near_half_mm, diameter_mm / 2, *(diameter_mm - mm for mm in reversed(near_half_mm))]


@check_inputs
def most_traverse_points(
    *, diameter_mm: Positive, probe_radius_mm: Positive, axes: Count = 1
) -> int:
    """Return the largest odd number of points per axis that the probe can reach (eq. 13)."""
    require(2 * probe_radius_mm < diameter_mm, "the probe fits into the duct")
    k = (1 - 2 * probe_radius_mm / diameter_mm) ** 2
    require(k < 1, "probe_radius_mm is not negligible compared with diameter_mm")
    exact = (2 * axes - 1 - k * (axes - 1)) / (axes * (1 - k))
    return max(1, 2 * math.floor((exact - 1) / 2 + 1e-9) + 1)


@check_inputs
def ruler_marks_mm(
    *, points_mm: list[Positive], ruler_out_mm: Number, probe_radius_mm: NotNegative
) -> list[float]:
    """Return what the probe's ruler reads at each traverse point (eq. 14).

    The reading falls as the probe goes in.
    """
    return [ruler_out_mm + probe_radius_mm - mm for mm in points_mm]


@check_inputs
def representative_point(*, grid: list[Positive], reference: list[Positive]) -> int:
    """Return the number, from 1, of the grid point that best represents the duct.

    That is the point whose ratio to a fixed probe is nearest the mean (ISO 13271, annex G).
    """
    require(0 < len(grid) == len(reference), "grid and reference are equally long and not empty")
    ratios = [at_point / fixed for at_point, fixed in zip(grid, reference, strict=True)]
    mean_ratio = fmean(ratios)
    return 1 + min(range(len(ratios)), key=lambda index: abs(ratios[index] - mean_ratio))
