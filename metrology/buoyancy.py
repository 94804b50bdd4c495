"""This module corrects weighings for the buoyancy of air."""

import math

from .gas import ZERO_CELSIUS_K

_GAS_CONSTANT_J_MOL_K = 8.314472
# These are the molar masses of dry air with 400 ppm of CO2, and of water.
_AIR_KG_MOL, _WATER_KG_MOL = 28.96546e-3, 18.01528e-3


def air_density_kg_m3(temperature_c: float, pressure_hpa: float, humidity_pct: float) -> float:
    """Return the density of moist air by CIPM-2007, valid for 15 to 27 °C and 600 to 1100 hPa.

    >>> round(air_density_kg_m3(20, 1013.25, 50), 6)
    1.199314
    """
    t, kelvin, pa = temperature_c, temperature_c + ZERO_CELSIUS_K, 100 * pressure_hpa
    saturation_pa = math.exp(
        1.2378847e-5 * kelvin**2 - 1.9121316e-2 * kelvin + 33.93711047 - 6343.1645 / kelvin
    )
    enhancement = 1.00062 + 3.14e-8 * pa + 5.6e-7 * t**2
    vapour = humidity_pct / 100 * enhancement * saturation_pa / pa
    dry = 1.58123e-6 - 2.9331e-8 * t + 1.1043e-10 * t**2
    moist = (5.707e-6 - 2.051e-8 * t) * vapour + (1.9898e-4 - 2.376e-6 * t) * vapour**2
    compressibility = (
        1 - pa / kelvin * (dry + moist) + (pa / kelvin) ** 2 * (1.83e-11 - 0.765e-8 * vapour**2)
    )
    mol_m3 = pa / (compressibility * _GAS_CONSTANT_J_MOL_K * kelvin)
    return mol_m3 * (_AIR_KG_MOL * (1 - vapour) + _WATER_KG_MOL * vapour)


def buoyancy_factor(air_kg_m3: float, item_kg_m3: float, weights_kg_m3: float) -> float:
    """Return the factor that turns a balance's reading into a mass, by Archimedes' principle.

    >>> round(100 * buoyancy_factor(1.18282, item_kg_m3=920, weights_kg_m3=8000), 4)
    100.1139
    """
    return (1 - air_kg_m3 / weights_kg_m3) / (1 - air_kg_m3 / item_kg_m3)
