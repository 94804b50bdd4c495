"""This module validates the inputs of a calculation, and refuses an impossible one by name."""

from collections.abc import Callable, Mapping
from functools import wraps
from typing import Annotated, Any, ParamSpec, TypeVar

from pydantic import AfterValidator, ConfigDict, Field, ValidationError, validate_call

from ..errors import InputError
from ..metrology.gas import LARGEST_O2_FRACTION

_Params = ParamSpec("_Params")
_Result = TypeVar("_Result")
_MESSAGES = {
    "missing_keyword_only_argument": "is needed",
    "unexpected_keyword_argument": "is not one of its inputs",
    "unexpected_positional_argument": "must be given by its name",
}


def _reject_fraction(o2_pct: float) -> float:
    if 0 < o2_pct <= LARGEST_O2_FRACTION:
        raise ValueError("should be a percentage, such as 13 and not 0.13")
    return o2_pct


Number = Annotated[float, Field(ge=-1e9, le=1e9)]
Positive = Annotated[float, Field(ge=1e-9, le=1e9)]
NotNegative = Annotated[float, Field(ge=0, le=1e9)]
Percent = Annotated[float, Field(ge=0, lt=100)]
Oxygen = Annotated[float, Field(ge=0, lt=21), AfterValidator(_reject_fraction)]
Celsius = Annotated[float, Field(ge=-50, le=1500)]
# These bounds refuse a value in Pa or kPa, and a gauge pressure.
Pressure = Annotated[float, Field(ge=200, le=2000)]
Count = Annotated[int, Field(ge=1, le=999)]


def _describe_fault(fault: Mapping[str, Any]) -> str:
    message = fault["msg"].removeprefix("Value error, ").removeprefix("Input ")
    return f"{fault['loc'][0]} {_MESSAGES.get(fault['type'], message)}"


def check_inputs(calculation: Callable[_Params, _Result]) -> Callable[_Params, _Result]:
    """Wrap a calculation so that it raises InputError for arguments that break its annotations."""
    validated = validate_call(config=ConfigDict(allow_inf_nan=False, defer_build=True))(calculation)

    @wraps(calculation)
    def call(*args: _Params.args, **kwargs: _Params.kwargs) -> _Result:
        try:
            return validated(*args, **kwargs)
        except ValidationError as error:
            faults = "; ".join(map(_describe_fault, error.errors()))
            raise InputError(f"{calculation.__name__}: {faults}.") from None

    return call


def require(condition: bool, requirement: str) -> None:
    """Raise InputError, stating the requirement, unless the condition holds."""
    if not condition:
        raise InputError(f"The calculation requires that {requirement}.")


def require_gas_shares(o2_pct: float, co2_pct: float) -> None:
    """Raise InputError if O2 and CO2 add up to more than 100 %."""
    require(o2_pct + co2_pct <= 100, "o2_pct and co2_pct add up to at most 100")
