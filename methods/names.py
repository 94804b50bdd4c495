"""The one rule by which names of equipment are compared."""

import unicodedata
from collections.abc import Mapping
from typing import TypeVar

_Described = TypeVar("_Described")


def name_key(name: str | None) -> str:
    """Return the form in which names are compared, which ignores case and spaces.

    >>> name_key(" b 1") == name_key("B1")
    True
    """
    return "".join(unicodedata.normalize("NFKC", name or "").casefold().split())


def look_up(described: Mapping[str, _Described], name: str | None) -> _Described | None:
    """Return what a campaign says about a balance or a lot. The exact spelling comes first."""
    if not described or (name or "") in described:
        return described.get(name or "")
    key = name_key(name)
    return next((one for other, one in described.items() if name_key(other) == key), None)
