"""Word a text again in another language, without repeating the work that led to it.

A finding is worded once, as it is found, but appears in an English `results.json` and in a German
report. So each function that depends on the language returns a string that remembers its call.
An f-string or `str.join` forgets those calls, so build a finding with `tr` and `join_parts`.
"""

from collections.abc import Callable
from functools import wraps
from typing import Any, ParamSpec, TypeVar, cast

_Arguments = ParamSpec("_Arguments")
_Value = TypeVar("_Value")


class _Text(str):
    call: tuple[Callable[..., str], tuple[Any, ...], dict[str, Any]]


def translatable(function: Callable[_Arguments, str]) -> Callable[_Arguments, str]:
    """Make a function's texts keep its arguments, so that `translated` can call it again."""

    @wraps(function)
    def remembering(*args: _Arguments.args, **kwargs: _Arguments.kwargs) -> str:
        text = _Text(function(*args, **kwargs))
        text.call = remembering, args, kwargs
        return text

    return remembering


def translated(value: _Value) -> _Value:
    """Return a translatable text in the language in use, and any other value as it is."""
    if not isinstance(value, _Text):
        return value
    function, args, kwargs = value.call
    text = function(*map(translated, args), **{key: translated(v) for key, v in kwargs.items()})
    return cast(_Value, text)
