"""CO, NOx and hydrocarbons, and the flue gas of a fuel. Equations are those of CEN/TS 15883."""

from .quantity import Number

# At the normal state. A ppm of each is so many mg/m³.
CO_KG_M3, NO2_KG_M3 = 1.25, 2.05
# Grams of carbon in a mole, over the litres of that mole (eq. 1 and 2).
CARBON_KG_M3 = {"methane": 12 / 22.36, "propane": 36 / 21.93}
VAPOUR_M3_KG = 1.24
_CARBON_IN_ITS_OXIDES_KG_M3 = 0.536


def dry_gas_m3_kg(burnt_carbon_pct: Number, carbon_oxides_pct: Number) -> Number:
    """By the balance of carbon (eq. 4), for the fuel, dry or moist, that its share is of.

    >>> round(dry_gas_m3_kg(42.88, 8.0), 2)
    10.0
    """
    return burnt_carbon_pct / (carbon_oxides_pct * _CARBON_IN_ITS_OXIDES_KG_M3)


def vapour_m3_kg(hydrogen_pct: float, water_pct: float) -> float:
    """What eq. 3 adds to the dry gas.

    >>> round(vapour_m3_kg(hydrogen_pct=5, water_pct=15), 3)
    0.744
    """
    return VAPOUR_M3_KG * (9 * hydrogen_pct + water_pct) / 100
