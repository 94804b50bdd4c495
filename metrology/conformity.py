"""This module holds the decision rules that say whether a result meets a limit."""

from decimal import ROUND_HALF_UP, Context, Decimal
from typing import Literal

from .quantity import exceeds

DecisionRule = Literal[
    "simple", "guard-band", "subtract-uncertainty", "bimschv-1", "each-run-plus-uncertainty"
]

_UNCERTAINTIES_ADDED: dict[DecisionRule, int] = {
    "simple": 0,  # ILAC-G8, simple acceptance
    "guard-band": 1,  # ILAC-G8, binary with a guard band of U
    "subtract-uncertainty": -1,  # ILAC-G8, with a guard band of -U
    "bimschv-1": -1,  # 1. BImSchV, Anlage 2, no. 2.3
    "each-run-plus-uncertainty": 1,  # 44. BImSchV, § 31 (7)
}
_HALF_UP = Context(prec=200, rounding=ROUND_HALF_UP)


def rounded_by_bimschv_1(result: float, limit: float, in_mg_m3: bool = True) -> Decimal:
    """Round a result half up to one more decimal than the limit has (Anlage 2, no. 2.3).

    The ordinance states its limits in g/m³ with two decimals, as 0.02 or 0.10, so a concentration
    is rounded to whole mg/m³ at the coarsest.

    >>> [str(rounded_by_bimschv_1(22.45, limit)) for limit in (20, 100, 25)]
    ['22', '22', '22.5']
    """
    last_digit = int(Decimal(repr(round(limit, 9))).normalize().as_tuple().exponent)
    step = Decimal(1).scaleb(min(last_digit, 1 if in_mg_m3 else 0) - 1)
    # The first rounding removes float noise, which would otherwise decide how a half rounds.
    return _HALF_UP.quantize(Decimal(repr(round(result, 9))), step)


def conforms(
    result: float,
    expanded_uncertainty: float,
    limit: float,
    rule: DecisionRule,
    in_mg_m3: bool = True,
) -> bool:
    """Return whether one result meets the limit. A figure exactly on the limit meets it.

    >>> [conforms(19, 2, 20, rule) for rule in ("simple", "guard-band", "subtract-uncertainty")]
    [True, False, True]
    >>> [conforms(22.4, 2.2, 20, rule) for rule in ("subtract-uncertainty", "bimschv-1")]
    [False, True]
    """
    if rule == "bimschv-1":
        result = float(rounded_by_bimschv_1(result, limit, in_mg_m3))
    return not exceeds(result + _UNCERTAINTIES_ADDED[rule] * expanded_uncertainty, limit)
