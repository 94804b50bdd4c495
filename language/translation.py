"""This module translates messages. They are written in English, which is their key in `de.po`."""

from collections.abc import Callable, Hashable
from decimal import Decimal
from functools import cache, wraps
from pathlib import Path
from typing import TypeVar

from .current import Language, language
from .figures import as_recorded
from .translatable import translatable

_Term = TypeVar("_Term", bound=Hashable)
_Result = TypeVar("_Result")


@translatable
def tr(message: str, /, **values: object) -> str:
    """Translate a message into the language in use, and fill in its {placeholders}."""
    return _fill(_catalogue(language()).get(message, (message,))[0], values)


@translatable
def trn(singular: str, plural: str, count: int, /, **values: object) -> str:
    """Translate the singular or the plural of a message, and fill in `count` as {n}."""
    forms = _catalogue(language()).get(singular, (singular, plural))
    return _fill(forms[0] if count == 1 else forms[-1], {"n": count, **values})


def phrase(message: str) -> str:
    """Mark a constant for the catalogue, so that `tr` can translate it where it is used."""
    return message


def cache_per_language(build: Callable[[_Term], _Result]) -> Callable[[_Term], _Result]:
    """Cache a function of one argument separately for each language.

    The cache is never emptied, so use it only for a few fixed terms.
    """
    cached = cache(lambda _, term: build(term))
    return wraps(build)(lambda term: cached(language(), term))


def _fill(message: str, values: dict[str, object]) -> str:
    if not values:
        return message
    shown = {k: as_recorded(v) if isinstance(v, Decimal) else v for k, v in values.items()}
    return message.format_map(shown)


@cache
def _catalogue(code: Language) -> dict[str, tuple[str, ...]]:
    if code == "en":
        return {}
    # The .po file is read directly, so that no compiled copy can be out of date.
    from babel.messages.pofile import read_po

    with (Path(__file__).parent / f"{code}.po").open("rb") as file:
        messages = [message for message in read_po(file) if message.id and message.string]
    return {_forms(message.id)[0]: _forms(message.string or "") for message in messages}


def _forms(text: str | tuple[str, ...] | list[str]) -> tuple[str, ...]:
    return (text,) if isinstance(text, str) else tuple(text)
