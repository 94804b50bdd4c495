"""This package holds the calculations that plan a measurement. The names in `__all__` are public.

Each takes only keyword arguments, and raises `dustledger.InputError` for an impossible value.
"""

from .combustion import (
    air_demand_m3_kg,
    air_ratio,
    at_reference_oxygen,
    co_mg_m3,
    condar_g_kg,
    firing_capacity_kw,
    flue_gas_m3_kg,
    fuel_flow_kg_h,
    nox_mg_m3,
    ogc_mg_m3,
    wet_to_dry,
)
from .dilution import dilution_by_flow, dilution_by_temperature, dilution_by_tracer
from .duct import (
    duct_flow_m3_h,
    gas_density_kg_m3,
    most_traverse_points,
    prandtl_velocity_m_s,
    probe_radius_mm,
    representative_point,
    reynolds_number,
    ruler_marks_mm,
    standard_volume_m3,
    traverse_points_mm,
)
from .impactor import impactor_cut_off_um, impactor_stage
from .sampling import (
    anisokinetic_ratio,
    least_volume_m3,
    nozzle_diameter_mm,
    nozzle_velocities_m_s,
    paired_uncertainty,
    probe_diameter_mm,
)

__all__ = [
    "air_demand_m3_kg",
    "air_ratio",
    "anisokinetic_ratio",
    "at_reference_oxygen",
    "co_mg_m3",
    "condar_g_kg",
    "dilution_by_flow",
    "dilution_by_temperature",
    "dilution_by_tracer",
    "duct_flow_m3_h",
    "firing_capacity_kw",
    "flue_gas_m3_kg",
    "fuel_flow_kg_h",
    "gas_density_kg_m3",
    "impactor_cut_off_um",
    "impactor_stage",
    "least_volume_m3",
    "most_traverse_points",
    "nox_mg_m3",
    "nozzle_diameter_mm",
    "nozzle_velocities_m_s",
    "ogc_mg_m3",
    "paired_uncertainty",
    "prandtl_velocity_m_s",
    "probe_diameter_mm",
    "probe_radius_mm",
    "representative_point",
    "reynolds_number",
    "ruler_marks_mm",
    "standard_volume_m3",
    "traverse_points_mm",
    "wet_to_dry",
]
