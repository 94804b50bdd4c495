"""This module holds the one rule by which names of equipment are compared."""

import unicodedata
from collections.abc import Mapping
from typing import TypeVar

_Value = TypeVar("_Value")


def name_key(name: str | None) -> str:
    """Return the form in which names are compared, which ignores case and spaces.

    >>> name_key(" b 1") == name_key("B1")
    True
    """
    return "".join(unicodedata.normalize("NFKC", name or "").casefold().split())


def find_by_name(by_name: Mapping[str, _Value], name: str | None) -> _Value | None:
    """Return the entry for a name, such as a balance or a lot. An exact spelling is preferred."""
    if not by_name or (name or "") in by_name:
        return by_name.get(name or "")
    key = name_key(name)
    return next((value for other, value in by_name.items() if name_key(other) == key), None)
