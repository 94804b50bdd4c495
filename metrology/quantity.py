"""Figures that carry their uncertainty, propagated to first order with correlations (eq. 43)."""

import math
from collections.abc import Hashable, Iterable
from decimal import Decimal
from fractions import Fraction
from typing import Any, Protocol, Self, TypeVar, cast

from uncertainties.core import AffineScalarFunc, Variable

COVERAGE_FACTOR = 2
# Far below any balance's last digit, and far above the error of a float that holds 100 g in mg.
_FLOAT_NOISE = 1e-9


class Quantity(Protocol):
    """The part of `uncertainties`' numbers that we use, which that package does not type."""

    @property
    def nominal_value(self) -> float: ...
    @property
    def std_dev(self) -> float: ...
    def error_components(self) -> dict[Any, float]: ...
    def __add__(self, other: Self | float, /) -> Self: ...
    def __radd__(self, other: float, /) -> Self: ...
    def __sub__(self, other: Self | float, /) -> Self: ...
    def __rsub__(self, other: float, /) -> Self: ...
    def __mul__(self, other: Self | float, /) -> Self: ...
    def __rmul__(self, other: float, /) -> Self: ...
    def __truediv__(self, other: Self | float, /) -> Self: ...
    def __rtruediv__(self, other: float, /) -> Self: ...


Number = TypeVar("Number", float, Quantity)


class _Input(Variable):  # type: ignore[misc]
    # By identity, as `uncertainties` has it, but without a call of Python for each derivative.
    __slots__ = ()
    __hash__ = object.__hash__


def measured(
    value: Decimal | Fraction | float, uncertainty: Decimal | float, source: Hashable = None
) -> Quantity:
    """An independent input with its standard uncertainty. `source` names it in the budget."""
    return cast(Quantity, _Input(float(value), float(uncertainty), tag=source))


def exact(value: float) -> Quantity:
    return cast(Quantity, AffineScalarFunc(value, {}))


def total(parts: list[Quantity]) -> Quantity:
    return sum(parts, exact(0.0))


def settle(figures: Iterable[object]) -> None:
    """Derivatives are worked out when first asked for, and rounded a little otherwise within a sum.

    So that no last digit depends on what was looked at first, they are asked for now.
    """
    for figure in figures:
        if isinstance(figure, AffineScalarFunc):
            _ = figure.derivatives


def mean(parts: list[Quantity], weights: list[float] | None = None) -> Quantity:
    settle(parts)
    if weights is None:
        return total(parts) / len(parts)
    weighted = [part * weight for part, weight in zip(parts, weights, strict=True)]
    return total(weighted) / sum(weights)


def paired_uncertainty(first: list[float], second: list[float]) -> float:
    """The standard uncertainty, from two identical trains side by side (ISO 13271, formula 11).

    >>> paired_uncertainty([10, 12], [11, 11]) == 0.5**0.5
    True
    """
    return math.dist(first, second) / math.sqrt(2 * len(first))


def expanded_uncertainty(quantity: Quantity) -> float:
    return COVERAGE_FACTOR * quantity.std_dev


def contributions(quantity: Quantity) -> dict[Any, float]:
    """Each input's part of the standard uncertainty, by source. Their squares add up."""
    parts = quantity.error_components().items()
    return {variable.tag: part for variable, part in parts if part > 0}


def exceeds(value: float, limit: float | Decimal) -> bool:
    """Whether a computed figure is above a limit by more than the noise of floats.

    >>> 148.4 - 148.2 > 0.2, exceeds(148.4 - 148.2, 0.2)
    (True, False)
    """
    return value - float(limit) > _FLOAT_NOISE
