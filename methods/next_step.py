"""What may happen next to an item, and from when."""

from dataclasses import dataclass
from datetime import datetime

from . import windows
from .records import Item
from .trail import Station, Trail, Trails
from .vocabulary import Action
from .windows import Window


@dataclass(frozen=True)
class NextStep:
    action: Action
    windows: tuple[Window, ...] = ()
    optional: bool = False
    # Items that have to be weighed first.
    waits_for: tuple[str, ...] = ()

    @property
    def not_before(self) -> datetime | None:
        return max((window.opens for window in self.windows if window.opens), default=None)

    @property
    def not_after(self) -> datetime | None:
        return min((window.closes for window in self.windows if window.closes), default=None)


def next_steps(trails: Trails, item: Item) -> list[NextStep]:
    """The steps that are open to an item: any optional ones, then the one that it needs.

    A step that was skipped is not asked for again; `review` reports it. The list is empty at the
    end of the route.
    """
    trail = trails[item]
    last = next((s for s in reversed(trail.stations) if s.is_recorded), None)
    if last is not None and last.is_weighing and not last.is_settled:
        return [NextStep(last.action, tuple(windows.to_repeat(trails, last, last.series)))]
    if last is not None and last.action == "tare" and _awaits_sampling(trail):
        return [NextStep("sample")]
    steps = []
    for station in trail.stations if last is None else trail.after(last):
        steps.append(_step_at(trails, trail, station, last))
        if not trail.is_optional(station):
            break
    return steps


def _awaits_sampling(trail: Trail) -> bool:
    if trail.item.role != "sample":
        return False
    ended = [(run.end, run.meter_end_m3, run.volume_stp_m3) != (None,) * 3 for run in trail.runs]
    return not (ended and all(ended))


def _step_at(trails: Trails, trail: Trail, station: Station, last: Station | None) -> NextStep:
    limits = windows.to_begin(trails, trail, station)
    # A treatment that is still going on ends when the next step begins.
    if last is not None and last.steps and last.steps[-1].end is None:
        limits += windows.to_end(last, last.steps[-1])
    unweighed = [
        control.item.item
        for control in windows.controls_ahead(trails, trail, station)
        if not ((gross := control.weighing("gross")) and gross.series)
    ]
    return NextStep(station.action, tuple(limits), trail.is_optional(station), tuple(unweighed))
