"""Report what a flow is doing to the person who waits for it at the command line."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_listener: ContextVar[Callable[[str], None] | None] = ContextVar("listener", default=None)


def announce(activity: str) -> None:
    """Tell the listener, if there is one, which activity begins now."""
    if listener := _listener.get():
        listener(activity)


@contextmanager
def announcing_to(listener: Callable[[str], None]) -> Iterator[None]:
    """Pass each activity that is announced inside the block to the listener."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)
