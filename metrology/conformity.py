"""The decision rules that turn a result and a limit into a statement."""

from typing import Literal

from .quantity import exceeds

DecisionRule = Literal["simple", "guard-band", "subtract-uncertainty"]

_UNCERTAINTIES_ADDED: dict[DecisionRule, int] = {
    "simple": 0,  # ILAC-G8, simple acceptance
    "guard-band": 1,  # ILAC-G8, binary with a guard band of U
    "subtract-uncertainty": -1,  # 1. BImSchV, Anlage 2, no. 2.3
}


def decision_value(result: float, expanded_uncertainty: float, rule: DecisionRule) -> float:
    """The figure that the rule holds against the limit."""
    return result + _UNCERTAINTIES_ADDED[rule] * expanded_uncertainty


def conforms(result: float, expanded_uncertainty: float, limit: float, rule: DecisionRule) -> bool:
    """Whether the limit is met. A figure exactly on the limit meets it.

    >>> [conforms(19, 2, 20, rule) for rule in ("simple", "guard-band", "subtract-uncertainty")]
    [True, False, True]
    """
    return not exceeds(decision_value(result, expanded_uncertainty, rule), limit)
