"""This module rounds figures for display only. Halves round away from zero, as in DIN 1333."""

from decimal import ROUND_HALF_UP, Context, Decimal
from fractions import Fraction

from .current import language
from .translatable import translatable

Figure = float | Decimal | Fraction
_HIGH_PRECISION = Context(prec=200, rounding=ROUND_HALF_UP)


def fixed(value: Figure, places: int) -> str:
    """Format a figure to `places` decimals, with a true minus sign and never a negative zero.

    >>> fixed(2.675, 2), fixed(-0.004, 2), fixed(-1.25, 1), fixed(1234, -1)
    ('2.68', '0.00', '−1.3', '1230')
    """
    # The first rounding removes float noise, which would otherwise decide how a half rounds.
    clean = Decimal(repr(round(float(value), max(9, places + 3))))
    rounded = _HIGH_PRECISION.quantize(clean, Decimal(1).scaleb(-places))
    return as_recorded(rounded if rounded else abs(rounded))


@translatable
def as_recorded(value: Decimal) -> str:
    """Format a decimal with exactly its recorded digits, and the language's decimal mark."""
    return f"{value:f}".replace("-", "−").replace(".", "," if language() == "de" else ".")


def places_for(value: float, digits: int) -> int:
    """Return the number of decimal places that shows `digits` significant digits.

    >>> places_for(0.95, 2), places_for(0.996, 2), places_for(123, 2)
    (2, 1, -1)
    """
    if not value:
        return digits
    return digits - 1 - Decimal(f"{value:.{digits - 1}e}").adjusted()


def with_uncertainty(value: float, uncertainty: float) -> tuple[str, str]:
    """Format a value and its uncertainty, both to the uncertainty's second significant digit.

    >>> with_uncertainty(9.6, 0.95)
    ('9.60', '0.95')
    """
    places = places_for(uncertainty, 2)
    return fixed(value, places), fixed(uncertainty, places)


def format_distinct(value: Figure, limit: Figure, places: int) -> str:
    """Format a figure with enough extra places to tell it from the limit that it broke.

    >>> format_distinct(115.004, 115, 1)
    '115.004'
    """
    for shown in range(places, places + 6):
        if fixed(value, shown) != fixed(limit, shown):
            return fixed(value, shown)
    return fixed(value, places)
