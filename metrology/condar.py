"""This module holds the formulas of the Condar sampler, which is a fixed orifice in the stack.

The sampler's manual uses US units.
"""

from bisect import bisect_left

from .quantity import Number, exceeds

# A kilogram of dry wood gives 182.6 ft³ of flue gas with no excess air. This is that over 60 min.
_FLUE_GAS_CONSTANT = 3.04
# These figures are table 1. The manual forbids more heat, as hydrocarbons may not condense.
STACK_F: tuple[int, ...] = (70, *range(100, 651, 25))
_FACTORS: tuple[float, ...] = (
    *(1.0, 0.98, 0.95, 0.93, 0.91, 0.90, 0.88, 0.87, 0.85, 0.83, 0.82, 0.81),
    *(0.80, 0.78, 0.77, 0.76, 0.75, 0.74, 0.73, 0.725, 0.715, 0.705, 0.70, 0.69),
)


def fahrenheit(temperature_c: float) -> float:
    """Convert a temperature from °C to °F."""
    return 1.8 * temperature_c + 32


def temperature_factor(stack_c: float) -> float | None:
    """Interpolate the stack's temperature factor in table 1, or return None outside the table.

    >>> round(temperature_factor(141.1), 2), temperature_factor(343.4)
    (0.84, None)
    """
    stack_f = fahrenheit(stack_c)
    if exceeds(stack_f, STACK_F[-1]) or exceeds(STACK_F[0], stack_f):
        return None
    above = min(max(bisect_left(STACK_F, stack_f), 1), len(STACK_F) - 1)
    fraction = (stack_f - STACK_F[above - 1]) / (STACK_F[above] - STACK_F[above - 1])
    return _FACTORS[above - 1] + fraction * (_FACTORS[above] - _FACTORS[above - 1])


def factor_g_kg(caught_g_h: Number, dilution: Number, flow_cfm: Number, t_factor: float) -> Number:
    """Return the dust per kg of dry wood (appendix 2). `t_factor` is the temperature factor.

    >>> round(factor_g_kg(1.0, dilution=1.85, flow_cfm=0.45, t_factor=0.83), 1)
    15.1
    """
    return caught_g_h * _FLUE_GAS_CONSTANT * dilution / (flow_cfm * t_factor)
