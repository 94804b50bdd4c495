"""This module calculates the dilution ratio: the parts of diluted gas per part of flue gas.

Equation numbers are those of DBFZ's handbook.
"""

from ..metrology import gas
from .inputs import Celsius, NotNegative, Positive, check_inputs, require


@check_inputs
def dilution_by_flow(*, flue_kg_h: Positive, air_kg_h: NotNegative) -> float:
    """Return the dilution ratio from the mass flows of flue gas and dilution air (eq. 34)."""
    return (flue_kg_h + air_kg_h) / flue_kg_h


@check_inputs
def dilution_by_tracer(*, flue: NotNegative, tunnel: NotNegative, ambient: NotNegative) -> float:
    """Return the dilution ratio from a tracer such as CO2, given in any one unit (eq. 37)."""
    require(ambient < tunnel <= flue, "tunnel is above ambient, and not above flue")
    return gas.dilution_ratio(flue, tunnel, ambient)


@check_inputs
def dilution_by_temperature(*, flue_c: Celsius, tunnel_c: Celsius, ambient_c: Celsius) -> float:
    """Estimate the dilution ratio from temperatures, assuming that no heat is lost (eq. 39)."""
    require(ambient_c < tunnel_c <= flue_c, "tunnel_c is above ambient_c, and not above flue_c")
    return gas.dilution_ratio(flue_c, tunnel_c, ambient_c)
