"""This module holds the constants for CO, NOx and hydrocarbons, and computes a fuel's flue gas.

Equation numbers are those of CEN/TS 15883.
"""

from .quantity import Number

# These densities hold at the normal state. Each is also the mg/m³ that one ppm amounts to.
CO_KG_M3, NO2_KG_M3 = 1.25, 2.05
# Each is the grams of carbon in a mole, divided by the litres of that mole (eq. 1 and 2).
CARBON_KG_M3 = {"methane": 12 / 22.36, "propane": 36 / 21.93}
VAPOUR_M3_KG = 1.24
_CARBON_IN_ITS_OXIDES_KG_M3 = 0.536


def dry_gas_m3_kg(burnt_carbon_pct: Number, carbon_oxides_pct: Number) -> Number:
    """Return the dry flue gas per kg of fuel, from the carbon balance (eq. 4).

    The result refers to dry or moist fuel, whichever the share of carbon refers to.

    >>> round(dry_gas_m3_kg(42.88, 8.0), 2)
    10.0
    """
    return burnt_carbon_pct / (carbon_oxides_pct * _CARBON_IN_ITS_OXIDES_KG_M3)


def vapour_m3_kg(hydrogen_pct: float, water_pct: float) -> float:
    """Return the water vapour per kg of fuel, which eq. 3 adds to the dry gas.

    >>> round(vapour_m3_kg(hydrogen_pct=5, water_pct=15), 3)
    0.744
    """
    return VAPOUR_M3_KG * (9 * hydrogen_pct + water_pct) / 100
