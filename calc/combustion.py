"""This module calculates fuel, air and flue gas.

Equation numbers are those of DBFZ's handbook, unless another source is named.
"""

from ..metrology import condar, flue_gases, gas
from .inputs import Celsius, NotNegative, Oxygen, Percent, Positive, Pressure, check_inputs, require

# Wood gives this much dry flue gas, at 13 % O2, for each MJ fired.
_FLUE_GAS_M3_MJ = 0.67
_GAS_BY_CARBON_ATOMS = {1: "methane", 3: "propane"}


@check_inputs
def fuel_flow_kg_h(
    *, output_kw: Positive, efficiency_pct: Positive, heating_value_mj_kg: Positive
) -> float:
    """Return the fuel that a furnace burns per hour for its heat output (eq. 15 and 16)."""
    require(1 < efficiency_pct <= 120, "efficiency_pct is a percentage, such as 80")
    return output_kw / (efficiency_pct / 100) * 3.6 / heating_value_mj_kg


@check_inputs
def air_demand_m3_kg(*, carbon_pct: Percent, hydrogen_pct: Percent, oxygen_pct: Percent) -> float:
    """Return the minimum dry air that a fuel needs, from its mass shares as fired (eq. 17)."""
    require(carbon_pct + hydrogen_pct + oxygen_pct <= 100, "the shares add up to at most 100 %")
    air_m3_kg = (1.87 * carbon_pct + 5.6 * hydrogen_pct - 0.7 * oxygen_pct) / 21
    require(air_m3_kg > 0, "the fuel needs oxygen to burn")
    return air_m3_kg


@check_inputs
def flue_gas_m3_kg(
    *,
    carbon_pct: Percent,
    hydrogen_pct: Percent,
    oxygen_pct: Percent,
    water_pct: Percent,
    air_ratio: Positive,
) -> dict[str, float]:
    """Return a fuel's `dry` and `wet` flue gas volumes at the standard state (eq. 20 and 21)."""
    require(air_ratio >= 1, "air_ratio is 1 or more")
    air = air_demand_m3_kg(carbon_pct=carbon_pct, hydrogen_pct=hydrogen_pct, oxygen_pct=oxygen_pct)
    dry = 1.87 * carbon_pct / 100 + (air_ratio - 0.21) * air
    vapour = (11.2 * hydrogen_pct + flue_gases.VAPOUR_M3_KG * water_pct) / 100
    return {"dry": dry, "wet": dry + vapour}


@check_inputs
def air_ratio(*, o2_pct: Oxygen) -> float:
    """Return the excess air ratio, λ, from the oxygen content of the dry gas (eq. 32)."""
    return gas.reference_oxygen_factor(o2_pct, 0)


@check_inputs
def wet_to_dry(*, concentration: NotNegative, h2o_pct: Percent) -> float:
    """Convert a concentration in wet gas to the concentration in dry gas (eq. 31)."""
    return concentration / (1 - h2o_pct / 100)


@check_inputs
def at_reference_oxygen(
    *, concentration: NotNegative, o2_pct: Oxygen, reference_o2_pct: Oxygen = 13
) -> float:
    """Convert a concentration from the measured to the reference oxygen content (eq. 33)."""
    return concentration * gas.reference_oxygen_factor(o2_pct, reference_o2_pct)


@check_inputs
def firing_capacity_kw(
    *, flow_m3_h: NotNegative, temperature_c: Celsius, pressure_hpa: Pressure, o2_pct: Oxygen
) -> float:
    """Return a wood fire's firing capacity, from its wet gas flow at duct conditions (eq. 29)."""
    wet_m3_h = gas.standard_volume_m3(flow_m3_h, temperature_c, pressure_hpa)
    dry_m3_h = wet_m3_h * (0.87 + 0.58 * o2_pct / 100)
    return dry_m3_h / gas.reference_oxygen_factor(o2_pct, 13) / _FLUE_GAS_M3_MJ / 3.6


@check_inputs
def co_mg_m3(*, co_ppm: NotNegative, o2_pct: Oxygen, reference_o2_pct: Oxygen = 13) -> float:
    """Convert carbon monoxide in dry gas from ppm to mg/m³ at the reference oxygen."""
    return co_ppm * flue_gases.CO_KG_M3 * gas.reference_oxygen_factor(o2_pct, reference_o2_pct)


@check_inputs
def nox_mg_m3(*, nox_ppm: NotNegative, o2_pct: Oxygen, reference_o2_pct: Oxygen = 13) -> float:
    """Convert NOx in dry gas to mg/m³ of NO2 at the reference oxygen (CEN/TS 15883, eq. 5)."""
    return nox_ppm * flue_gases.NO2_KG_M3 * gas.reference_oxygen_factor(o2_pct, reference_o2_pct)


@check_inputs
def ogc_mg_m3(
    *,
    thc_ppm: NotNegative,
    carbon_atoms: int,
    h2o_pct: Percent,
    o2_pct: Oxygen,
    reference_o2_pct: Oxygen = 13,
) -> float:
    """Return the organic gaseous carbon in dry gas at the reference oxygen (CEN/TS 15883, 4).

    `thc_ppm` is measured in wet gas, as methane (`carbon_atoms` 1) or as propane (3).
    """
    require(carbon_atoms in _GAS_BY_CARBON_ATOMS, "carbon_atoms is 1 for methane, or 3 for propane")
    carbon_kg_m3 = flue_gases.CARBON_KG_M3[_GAS_BY_CARBON_ATOMS[carbon_atoms]]
    dry_mg_m3 = wet_to_dry(concentration=thc_ppm * carbon_kg_m3, h2o_pct=h2o_pct)
    return dry_mg_m3 * gas.reference_oxygen_factor(o2_pct, reference_o2_pct)


@check_inputs
def condar_g_kg(
    *, caught_g_h: NotNegative, dilution_factor: Positive, flow_cfm: Positive, stack_c: Celsius
) -> float:
    """Return the dust per kg of dry wood, from a Condar sampler's hourly catch (its app. 2)."""
    require(dilution_factor >= 1, "dilution_factor is 1 or more")
    factor = condar.temperature_factor(stack_c)
    require(factor is not None, "stack_c is 21.2 to 343.3, which is the sampler's 70 to 650 °F")
    return condar.factor_g_kg(caught_g_h, dilution_factor, flow_cfm, factor or 1)
