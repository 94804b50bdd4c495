"""Statistics of a series of readings, in exact arithmetic so that a limit is a limit."""

from collections.abc import Sequence
from decimal import Decimal
from fractions import Fraction


def mean_mg(readings_mg: Sequence[Decimal]) -> Fraction:
    return sum(map(Fraction, readings_mg), Fraction()) / len(readings_mg)


def variance_mg2(readings_mg: Sequence[Decimal]) -> Fraction:
    """The sample variance, of two readings or more.

    >>> variance_mg2([Decimal("148.30"), Decimal("148.40"), Decimal("148.35")])
    Fraction(1, 400)
    """
    return _total_squares(readings_mg) / (len(readings_mg) - 1)


def slope_mg(readings_mg: Sequence[Decimal]) -> Fraction:
    """Change from one reading to the next along the least-squares line.

    >>> float(slope_mg([Decimal("153.78"), Decimal("153.68"), Decimal("153.58")]))
    -0.1
    """
    middle = Fraction(len(readings_mg) - 1, 2)
    moment = sum((i - middle) * Fraction(reading) for i, reading in enumerate(readings_mg))
    return moment / _order_squares(len(readings_mg))


def has_trend(
    readings_mg: Sequence[Decimal], repeatability_mg: Decimal, z: Decimal, explained_share: Decimal
) -> bool:
    """Whether a line explains more than the balance's noise could, and most of the variation."""
    explained = slope_mg(readings_mg) ** 2 * _order_squares(len(readings_mg))
    beyond_noise = explained > (Fraction(z) * Fraction(repeatability_mg)) ** 2
    return beyond_noise and explained >= Fraction(explained_share) * _total_squares(readings_mg)


def _total_squares(readings_mg: Sequence[Decimal]) -> Fraction:
    mean = mean_mg(readings_mg)
    return sum(((Fraction(reading) - mean) ** 2 for reading in readings_mg), Fraction())


def _order_squares(count: int) -> Fraction:
    return Fraction(count * (count**2 - 1), 12)
