"""Statistics of a series of readings, in exact arithmetic so that a limit is a limit.

Decimals are added and multiplied with no rounding, and only a quotient becomes a fraction, which is
many times slower. So each rule is multiplied out.
"""

from collections.abc import Sequence
from decimal import MAX_PREC, Context, Decimal, localcontext
from fractions import Fraction

_EXACT = Context(prec=MAX_PREC)


def mean_mg(readings_mg: Sequence[Decimal]) -> Fraction:
    with localcontext(_EXACT):
        return _quotient(sum(readings_mg), len(readings_mg))


def variance_mg2(readings_mg: Sequence[Decimal]) -> Fraction:
    """The sample variance, of two readings or more.

    >>> variance_mg2([Decimal("148.30"), Decimal("148.40"), Decimal("148.35")])
    Fraction(1, 400)
    """
    count = len(readings_mg)
    with localcontext(_EXACT):
        return _quotient(_spread_mg2(readings_mg), count * (count - 1))


def scatters(readings_mg: Sequence[Decimal], limit_mg: Decimal) -> bool:
    """Whether the sample's standard deviation is above a limit."""
    count = len(readings_mg)
    with localcontext(_EXACT):
        return _spread_mg2(readings_mg) > count * (count - 1) * limit_mg * limit_mg


def slope_mg(readings_mg: Sequence[Decimal]) -> Fraction:
    """Change from one reading to the next along the least-squares line.

    >>> float(slope_mg([Decimal("153.78"), Decimal("153.68"), Decimal("153.58")]))
    -0.1
    """
    count = len(readings_mg)
    with localcontext(_EXACT):
        return _quotient(6 * _moment_mg(readings_mg), count * (count**2 - 1))


def has_trend(
    readings_mg: Sequence[Decimal], repeatability_mg: Decimal, z: Decimal, explained_share: Decimal
) -> bool:
    """Whether a line explains more than the balance's noise could, and most of the variation."""
    count = len(readings_mg)
    with localcontext(_EXACT):
        moment_mg, noise_mg = _moment_mg(readings_mg), z * repeatability_mg
        # The sum of squares that the line explains, times n(n² − 1).
        explained = 3 * moment_mg * moment_mg
        if explained <= count * (count**2 - 1) * noise_mg * noise_mg:
            return False
        return explained >= (count**2 - 1) * explained_share * _spread_mg2(readings_mg)


def _spread_mg2(readings_mg: Sequence[Decimal]) -> Decimal | int:
    """The sum of squares about the mean, times n."""
    total_mg = sum(readings_mg)
    return len(readings_mg) * sum([mg * mg for mg in readings_mg]) - total_mg * total_mg


def _moment_mg(readings_mg: Sequence[Decimal]) -> Decimal | int:
    """The sum of the readings, each times twice its distance from the middle of the series."""
    last = len(readings_mg) - 1
    return sum([(2 * index - last) * mg for index, mg in enumerate(readings_mg)])


def _quotient(dividend: Decimal | int, divisor: int) -> Fraction:
    numerator, denominator = dividend.as_integer_ratio()
    return Fraction(numerator, denominator * divisor)
