"""This module reads settings from a form with dotted keys, such as `uncertainty.weighing_mg`."""

import re
from collections.abc import Mapping
from copy import deepcopy
from decimal import Decimal
from typing import Any, TypeVar, get_args, get_origin

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from ..language.phrases import join_or
from ..language.translation import tr
from ..methods.records.column import BOUND_WORDS
from .forms import UNKNOWN_FIELD, form_error, parse_typed_number
from .settings import describe_expected, unknown_keys

_Model = TypeVar("_Model", bound=BaseModel)


def merge_settings(model: type[_Model], old: Mapping[str, Any], form: Mapping[str, Any]) -> _Model:
    """Apply a form to the old settings, and return them validated or raise InputError.

    A field that the form leaves out is unchanged; a field that it leaves empty is cleared.
    """
    settings, problems = deepcopy(dict(old)), []
    for key, typed in form.items():
        *outer, name = key.split(".")
        table = settings
        for part in outer:
            if not isinstance(table.get(part), dict):
                table[part] = {}
            table = table[part]
        try:
            _set_value(table, name, typed, _is_number(model, [*outer, name]))
        except ValueError as error:
            problems.append((key, str(error)))
    try:
        checked = model.model_validate(settings)
    except ValidationError as invalid:
        raise form_error([*problems, *map(field_problem, invalid.errors())]) from None
    unknown = (".".join(map(str, key)) for key, _ in unknown_keys(checked, ()))
    problems += [(key, tr(UNKNOWN_FIELD)) for key in unknown if key in form]
    if problems:
        raise form_error(problems)
    return checked


def _is_number(annotation: Any, path: list[str]) -> bool:
    """Return whether the setting at this path of a model is declared as a number."""
    if path and hasattr(annotation, "model_fields"):
        field = annotation.model_fields.get(path[0])
        return field is not None and _is_number(field.annotation, path[1:])
    if get_origin(annotation) in (dict, tuple):
        return bool(path) and _is_number(get_args(annotation)[-1], path[1:])
    return annotation in (Decimal, float) or any(_is_number(a, path) for a in get_args(annotation))


def _set_value(table: dict[str, Any], name: str, typed: Any, is_number: bool) -> None:
    if typed is None or (isinstance(typed, str) and not typed.strip()):
        table.pop(name, None)
    elif isinstance(typed, str):
        table[name] = parse_typed_number(typed) if is_number else typed.replace("\r\n", "\n")
    else:
        table[name] = typed


def field_problem(error: ErrorDetails) -> tuple[str, str]:
    """Return the field of a pydantic error, and what was expected there, translated."""
    field, context = ".".join(map(str, error["loc"])), error.get("ctx", {})
    if bound := next((name for name in BOUND_WORDS if name in context), None):
        return field, tr("a number {bounds}", bounds=tr(BOUND_WORDS[bound], limit=context[bound]))
    if error["type"] == "literal_error":
        return field, join_or(
            re.findall(r"'([^']*)'", context["expected"]) or [context["expected"]]
        )
    if "max_length" in context:
        return field, tr("at most {count} characters", count=context["max_length"])
    messages = {
        **dict.fromkeys(("missing", "too_short", "string_too_short"), tr("a value")),
        "extra_forbidden": tr(UNKNOWN_FIELD),
        "int_parsing": tr("a whole number"),
    }
    return field, messages.get(error["type"]) or tr(describe_expected(error))
