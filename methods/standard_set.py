"""The items that a method asks for, given the runs that are planned."""

from collections.abc import Iterator, Sequence

from .definition import Method
from .records import Item
from .vocabulary import Kind

_LETTERS: dict[Kind, str] = {"filter": "F", "sleeve": "S", "probe": "N", "rinse": "W"}


def standard_set(method: Method, runs: Sequence[str], days: int) -> Iterator[Item]:
    """Samples F1 and S1, controls CF1, blanks BF1, and one rinse W1 that all runs share."""
    media, controls = method.sampling.media or ("filter",), method.controls
    for kind in media:
        letter = _LETTERS[kind]
        for number in range(controls.of_each_kind * (days if controls.per_day else 1)):
            yield Item(item=f"C{letter}{number + 1}", kind=kind, role="control")
        for number, run in enumerate(runs):
            yield Item(item=f"{letter}{number + 1}", kind=kind, runs=(run,))
    for day in range(days if method.blank.per_day else 0):
        # Blank items with the same runs form one blank, so each day's needs runs of its own.
        its_runs = runs[day * len(runs) // days : (day + 1) * len(runs) // days] if days > 1 else ()
        for kind in media:
            name = f"B{_LETTERS[kind]}{day + 1}"
            yield Item(item=name, kind=kind, role="blank", runs=tuple(its_runs))
    if controls.rinse_control:
        yield Item(item="CW1", kind="rinse", role="control")
    if method.sampling.rinse_required:
        yield Item(item="W1", kind="rinse", runs=tuple(runs))
