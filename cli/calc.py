"""This module defines the command `calc`."""

import inspect
import json
import re
from typing import Annotated, get_origin

import typer

from ..errors import InputError
from .options import Json, parse_pairs


def calc(
    name: Annotated[str | None, typer.Argument(metavar="[NAME]", help="The calculation.")] = None,
    inputs: Annotated[
        list[str] | None,
        typer.Argument(metavar="[INPUT=VALUE]...", help="Write a list as 1.5/2/2.5."),
    ] = None,
    as_json: Json = False,
) -> None:
    """Do one of the calculations that plan a measurement.

    Without a name, list the calculations. With a name but no inputs, list the inputs that it needs.
    """
    from .. import calc as calculations

    functions = {key: getattr(calculations, key) for key in calculations.__all__}
    if name is None:
        print("\n".join(f"{key}\n    {function.__doc__}" for key, function in functions.items()))
        return
    if (function := functions.get(name.replace("-", "_"))) is None:
        raise InputError(f"There is no calculation {name!r}. `dustledger calc` lists them.")
    parameters = inspect.signature(function).parameters
    if not inputs:
        shown = (
            f"{p.name}=" if p.default is p.empty else f"[{p.name}={p.default}]"
            for p in parameters.values()
        )
        print(f"{function.__doc__}\n\ndustledger calc {name} {' '.join(shown)}")
        return
    arguments = {
        key: [*map(_normalise_number, text.split("/"))]
        if key in parameters and get_origin(parameters[key].annotation) is list
        else _normalise_number(text)
        for key, text in parse_pairs("An input", inputs).items()
    }
    result = function(**arguments)
    print(json.dumps(result) if as_json else _format_result(result))


def _normalise_number(text: str) -> str:
    """Turn a decimal comma into a point. Refuse a comma that could separate thousands."""
    if re.fullmatch(r"[+-]?[1-9]\d{0,2},\d{3}", text):
        raise InputError(f"Write {text.replace(',', '.')} or {text.replace(',', '')}, not {text}.")
    return text.replace(",", ".")


def _format_result(result: float | list[float] | dict[str, float]) -> str:
    if isinstance(result, dict):
        return "\n".join(f"{key} {_format_result(value)}" for key, value in result.items())
    return " / ".join(map(_format_result, result)) if isinstance(result, list) else f"{result:.5g}"
