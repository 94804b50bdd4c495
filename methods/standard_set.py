"""The items that a method asks for, given the runs that are planned."""

from collections.abc import Iterator, Sequence

from .definition import Method
from .records import Item
from .vocabulary import Kind

_LETTERS: dict[Kind, str] = {"filter": "F", "sleeve": "S", "probe": "N", "rinse": "W"}


def standard_set(method: Method, runs: Sequence[str], days: int) -> Iterator[Item]:
    """Samples F1 and S1, controls CF1, blanks BF1, and one rinse W1 that all runs share."""
    media, controls = method.sampling.media or ("filter",), method.controls
    # What is needed once a day covers that day's runs. With one day it covers all.
    shares = (runs[day * len(runs) // days : (day + 1) * len(runs) // days] for day in range(days))
    each_day = [tuple(share) for share in shares] if days > 1 else [()]
    for kind in media:
        letter = _LETTERS[kind]
        covers = [day for day in each_day for _ in range(controls.of_each_kind)]
        for number, day in enumerate(covers if controls.per_day else [()] * controls.of_each_kind):
            yield Item(item=f"C{letter}{number + 1}", kind=kind, role="control", runs=day)
        positions = method.sampling.positions if kind == "filter" else ()
        for number, run in enumerate(runs):
            for position in positions or (None,):
                name = f"{letter}{number + 1}{f'-{position}' if position else ''}"
                yield Item(item=name, kind=kind, runs=(run,), position=position)
    for number, day in enumerate(each_day if method.blank.per_day else ()):
        for kind in media:
            yield Item(item=f"B{_LETTERS[kind]}{number + 1}", kind=kind, role="blank", runs=day)
    if controls.rinse_control:
        yield Item(item="CW1", kind="rinse", role="control")
    if method.sampling.rinse_required:
        yield Item(item="W1", kind="rinse", runs=tuple(runs))
