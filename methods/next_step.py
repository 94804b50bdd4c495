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
    if awaits_sampling(trail):
        return [NextStep("sample")]
    steps = []
    for station in stations_ahead(trail):
        steps.append(step_at(trails, trail, station))
        if not trail.is_optional(station):
            break
    return steps


def stations_ahead(trail: Trail) -> tuple[Station, ...]:
    """Up to the next weighing, which nobody can allow an item to skip."""
    last = trail.last_recorded
    if last is not None and last.is_weighing and not last.is_settled:
        return (last,)
    ahead = () if awaits_sampling(trail) else trail.stations if last is None else trail.after(last)
    weighings = [at for at, station in enumerate(ahead) if station.is_weighing]
    return ahead[: weighings[0] + 1] if weighings else ahead


def awaits_sampling(trail: Trail) -> bool:
    last = trail.last_recorded
    if last is None or last.action != "tare" or not last.is_settled:
        return False
    ended = [run.has_ended for run in trail.runs]
    # A control or blank is weighed once, and the first run's samples may have to wait for it.
    return not (ended and all(ended) if trail.item.role == "sample" else any(ended))


def step_at(trails: Trails, trail: Trail, station: Station) -> NextStep:
    limits = windows.to_begin(trails, trail, station)
    limits += windows.to_repeat(trails, station, station.series)
    # A treatment that is still going on ends when the next step begins.
    if (last := trail.last_recorded) and (step := trail.open_step):
        limits += windows.to_end(last, step)
    unweighed = [
        control.item.item
        for control in windows.controls_ahead(trails, trail, station)
        if not ((gross := control.weighing("gross")) and gross.has_whole_series)
    ]
    return NextStep(station.action, tuple(limits), trail.is_optional(station), tuple(unweighed))
