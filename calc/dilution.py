"""How many parts of diluted gas hold one of flue gas. Equations are those of DBFZ's handbook."""

from ..metrology import gas
from .inputs import Celsius, NotNegative, Positive, checked, require


@checked
def dilution_by_flow(*, flue_kg_h: Positive, air_kg_h: NotNegative) -> float:
    """From the flows of flue gas and of dilution air (eq. 34)."""
    return (flue_kg_h + air_kg_h) / flue_kg_h


@checked
def dilution_by_tracer(*, flue: NotNegative, tunnel: NotNegative, ambient: NotNegative) -> float:
    """From a gas such as CO2, in one unit throughout (eq. 37)."""
    require(ambient < tunnel <= flue, "tunnel is above ambient, and not above flue")
    return gas.dilution_ratio(flue, tunnel, ambient)


@checked
def dilution_by_temperature(*, flue_c: Celsius, tunnel_c: Celsius, ambient_c: Celsius) -> float:
    """A rough one, as if no heat were lost (eq. 39)."""
    require(ambient_c < tunnel_c <= flue_c, "tunnel_c is above ambient_c, and not above flue_c")
    return gas.dilution_ratio(flue_c, tunnel_c, ambient_c)
