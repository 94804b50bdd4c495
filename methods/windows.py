"""When a step may happen.

Each rule about time is a window. `next_step` reads the windows forwards, to say from when;
`review` holds recorded times against the same windows, to say what was broken.
"""

from datetime import datetime, timedelta
from typing import NamedTuple

from ..language.phrases import span
from ..language.translation import once_per_language, tr
from .definition import hours
from .findings import Code
from .records import Step
from .trail import Station, Trail, Trails, began_after
from .vocabulary import Action, Severity
from .weighing import Series
from .wording import step_name

_NO_WAIT = timedelta()


class Window(NamedTuple):
    """A shortest or a longest wait, counted from a moment that `since` names."""

    code: Code
    severity: Severity
    since: str
    counted_from: datetime
    at_least: timedelta | None = None
    at_most: timedelta | None = None

    @property
    def opens(self) -> datetime | None:
        return None if self.at_least is None else self.counted_from + self.at_least

    @property
    def closes(self) -> datetime | None:
        return None if self.at_most is None else self.counted_from + self.at_most

    @property
    def rule(self) -> str:
        if self.at_most:
            return tr("the method allows {wait}", wait=span(self.at_most))
        if self.at_least:
            return tr("the method needs {wait}", wait=span(self.at_least))
        return tr("the order must be the other way round")

    def admits(self, time: datetime) -> bool:
        return (self.opens or time) <= time <= (self.closes or time)


def to_end(station: Station, step: Step) -> list[Window]:
    """When a treatment that has begun may end."""
    if step.start is None:
        return []
    rule, since = station.rule, _start_of(station.action)
    windows = []
    if rule.min_h is not None:
        windows.append(Window("step-too-short", "deviation", since, step.start, hours(rule.min_h)))
    if rule.max_h is not None:
        windows.append(
            Window("deadline-missed", "deviation", since, step.start, at_most=hours(rule.max_h))
        )
    return windows


def to_begin(trails: Trails, trail: Trail, station: Station) -> list[Window]:
    """When a treatment may begin, or a weighing be made."""
    severity = trails.records.method.treatment.out_of_order
    # Work on the wrong side of sampling shows a wrong time, or a second use of the item.
    of_sampling: Severity = "invalid" if trails.records.rests_on_times else severity
    windows = []
    for turn in (_previous_step(trails, trail, station), _last_control(trails, trail, station)):
        if turn is not None:
            time, since = turn
            how_grave = of_sampling if time == trail.sampling_end else severity
            windows.append(Window("step-out-of-order", how_grave, since, time, _NO_WAIT))
    if station.rule.deadline_min is not None and trail.sampling_end is not None:
        deadline = timedelta(minutes=float(station.rule.deadline_min))
        since = _finish_of("sample")
        windows.append(
            Window("deadline-missed", "deviation", since, trail.sampling_end, at_most=deadline)
        )
    # A rinse container needs its tare only by the time that the washings go in.
    sampled = trail.sampling_start or trail.sampling_end
    if station.action == "tare" and trail.item.kind != "rinse" and sampled:
        since = _start_of("sample") if trail.sampling_start else _finish_of("sample")
        windows.append(Window("step-out-of-order", of_sampling, since, sampled, at_most=_NO_WAIT))
    return windows


def to_repeat(trails: Trails, station: Station, earlier: tuple[Series, ...]) -> list[Window]:
    """When a series may be made again. Scatter may be repeated at once; a trend may not."""
    trends = [s.weighing.time for s in earlier if s.verdict == "trend" and s.weighing.time]
    if not (trends and station.rule.must_settle):
        return []
    wait = hours(trails.records.method.series.repeat_after_trend_h)
    return [
        Window("repeat-too-early", "deviation", tr("the series with a trend"), max(trends), wait)
    ]


def attempts(trail: Trail, station: Station) -> tuple[Step, ...]:
    """A station's steps, less those that only stored the item once it had been weighed."""
    if len(station.steps) < 2:
        return station.steps
    closing = trail.closing_weighing(station)
    return tuple(s for s in station.steps if not began_after(s, closing)) or station.steps


def _previous_step(trails: Trails, trail: Trail, station: Station) -> tuple[datetime, str] | None:
    """The end of what comes before a station: a recorded step, sampling, or the filter's cut."""
    ends: list[tuple[datetime, str]] = []
    for earlier in reversed(trail.before(station)):
        if earlier.action == "tare" and trail.sampling_end is not None:
            ends.append((trail.sampling_end, _finish_of("sample")))
            if trail.item.kind != "rinse":
                return ends[0]
        if end := _end_of(trail, earlier, closing=station):
            return max([*ends, end])
    if trail.item.parent is not None:
        return _cut_of(trails[trails.records.item[trail.item.parent]])
    return max(ends, default=None)


def _end_of(trail: Trail, earlier: Station, closing: Station) -> tuple[datetime, str] | None:
    if earlier.weighed_at is not None:
        return earlier.weighed_at, _the(earlier.action)
    ends = [
        (step.end, _finish_of(earlier.action))
        if step.end
        else (step.start, _start_of(earlier.action))
        for step in attempts(trail, earlier)
    ]
    known = [(time, since) for time, since in ends if time is not None]
    # An item may go back into the desiccator, and be weighed out of it, once it has had its time.
    # Whatever follows a second time in the oven has to start anew.
    resting = closing.is_weighing and earlier.action in ("desiccate", "acclimatise")
    return (min if resting else max)(known, default=None)


def _cut_of(filter_trail: Trail) -> tuple[datetime, str] | None:
    # From its start: the time noted for a cut may well include weighing the pieces.
    cuts = [s.start for at in filter_trail.stations if at.action == "cut" for s in at.steps]
    if cuts and cuts[0] is not None:
        return cuts[0], _step_of("cut", filter_trail)
    fresh = filter_trail.weighing("fresh")
    if fresh is not None and fresh.weighed_at is not None:
        return fresh.weighed_at, _step_of("fresh", filter_trail)
    return None


def controls_ahead(trails: Trails, trail: Trail, station: Station) -> list[Trail]:
    """The controls that must be weighed before this weighing may be made."""
    applies = station.action == "gross" and trail.item.role == "sample" and trail.runs
    if not (applies and trails.records.method.controls.weighed_first):
        return []
    controls = trails.records.items_of(trail.runs[0], "control")
    # The rule is about filters and sleeves; a rinse's reference container has no place in it.
    return [trails[c] for c in controls if c.kind == trail.item.kind and c.kind != "rinse"]


def _last_control(trails: Trails, trail: Trail, station: Station) -> tuple[datetime, str] | None:
    # A control's first series is the one that shows the state of the balance and the room.
    weighed = [
        (time, control.item.item)
        for control in controls_ahead(trails, trail, station)
        if (gross := control.weighing("gross")) and gross.series
        if (time := gross.series[0].weighing.time)
    ]
    if not weighed:
        return None
    time, last = max(weighed)
    return time, tr("the gross weighing of control {item}", item=last)


@once_per_language
def _the(action: Action) -> str:
    return tr("the {step}", step=step_name(action))


@once_per_language
def _start_of(action: Action) -> str:
    return tr("the start of {step}", step=step_name(action))


@once_per_language
def _finish_of(action: Action) -> str:
    return tr("the end of {step}", step=step_name(action))


def _step_of(action: Action, trail: Trail) -> str:
    return tr("the {step} of {item}", step=step_name(action), item=trail.item.item)
