"""This module computes the statistics of a series of readings in exact arithmetic.

So rounding never decides whether a series meets a limit. Decimals are added and multiplied without
rounding. Only a quotient becomes a fraction, which is many times slower, so each rule is multiplied
out.
"""

from collections.abc import Sequence
from decimal import MAX_PREC, Context, Decimal, localcontext
from fractions import Fraction

_EXACT = Context(prec=MAX_PREC)


def mean_mg(readings_mg: Sequence[Decimal]) -> Fraction:
    """Return the exact mean of the readings."""
    with localcontext(_EXACT):
        return _quotient(sum(readings_mg), len(readings_mg))


def variance_mg2(readings_mg: Sequence[Decimal]) -> Fraction:
    """Return the sample variance of two or more readings.

    >>> variance_mg2([Decimal("148.30"), Decimal("148.40"), Decimal("148.35")])
    Fraction(1, 400)
    """
    count = len(readings_mg)
    with localcontext(_EXACT):
        return _quotient(_spread_mg2(readings_mg), count * (count - 1))


def has_scatter(readings_mg: Sequence[Decimal], limit_mg: Decimal) -> bool:
    """Return whether the sample standard deviation of the readings is above a limit."""
    count = len(readings_mg)
    with localcontext(_EXACT):
        return _spread_mg2(readings_mg) > count * (count - 1) * limit_mg * limit_mg


def slope_mg(readings_mg: Sequence[Decimal]) -> Fraction:
    """Return the change from one reading to the next along the least-squares line.

    >>> float(slope_mg([Decimal("153.78"), Decimal("153.68"), Decimal("153.58")]))
    -0.1
    """
    count = len(readings_mg)
    with localcontext(_EXACT):
        return _quotient(6 * _moment_mg(readings_mg), count * (count**2 - 1))


def has_trend(
    readings_mg: Sequence[Decimal], repeatability_mg: Decimal, z: Decimal, explained_share: Decimal
) -> bool:
    """Return whether the readings have a trend.

    They do if a straight line explains more than the balance's noise could (`z` times the
    repeatability), and at least `explained_share` of their variation.
    """
    count = len(readings_mg)
    with localcontext(_EXACT):
        moment_mg, noise_mg = _moment_mg(readings_mg), z * repeatability_mg
        # This is the sum of squares that the line explains, times n(n² − 1).
        explained = 3 * moment_mg * moment_mg
        if explained <= count * (count**2 - 1) * noise_mg * noise_mg:
            return False
        return explained >= (count**2 - 1) * explained_share * _spread_mg2(readings_mg)


def _spread_mg2(readings_mg: Sequence[Decimal]) -> Decimal | int:
    """Return the sum of squares about the mean, times the number of readings."""
    total_mg = sum(readings_mg)
    return len(readings_mg) * sum([mg * mg for mg in readings_mg]) - total_mg * total_mg


def _moment_mg(readings_mg: Sequence[Decimal]) -> Decimal | int:
    """Return the sum of the readings, each times twice its signed offset from the middle."""
    last = len(readings_mg) - 1
    return sum([(2 * index - last) * mg for index, mg in enumerate(readings_mg)])


def _quotient(dividend: Decimal | int, divisor: int) -> Fraction:
    numerator, denominator = dividend.as_integer_ratio()
    return Fraction(numerator, denominator * divisor)
