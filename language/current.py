"""This module holds the language in use, for one request or report and never the whole process."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Literal, get_args

Language = Literal["en", "de"]
LANGUAGES: tuple[Language, ...] = get_args(Language)

_language: ContextVar[Language] = ContextVar("language", default="en")


def language() -> Language:
    """Return the code of the language in use, which is English unless another was chosen."""
    return _language.get()


@contextmanager
def use_language(code: Language) -> Iterator[None]:
    """Use the given language inside a `with` block."""
    token = _language.set(code)
    try:
        yield
    finally:
        _language.reset(token)
