"""An item's route under its method, with each of its records put where it belongs."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property

from .definition import Routes, StepRule
from .records import Item, Records, Run, Step
from .vocabulary import OVEN_STEPS, STAGES, Action, Kind, Lifecycle, Role, Stage
from .weighing import Balances, Series, judge, series_that_counts


@dataclass(frozen=True, eq=False)
class Station:
    """One rule of a route, and what the records hold for it."""

    action: Action
    lifecycle: Lifecycle
    rule: StepRule
    loaded: bool
    steps: tuple[Step, ...] = ()
    series: tuple[Series, ...] = ()
    # The series whose mean is the item's mass.
    counted: Series | None = None

    @property
    def weighed_at(self) -> datetime | None:
        return self.counted.weighing.time if self.counted else None

    @property
    def is_weighing(self) -> bool:
        return self.action in STAGES

    @property
    def is_recorded(self) -> bool:
        return bool(self.steps or self.series)

    @property
    def latest(self) -> datetime | None:
        times = [*(step.start for step in self.steps), *(s.weighing.time for s in self.series)]
        return max(filter(None, times), default=None)

    @property
    def has_whole_series(self) -> bool:
        return any(series.verdict != "too-few-readings" for series in self.series)

    @property
    def is_settled(self) -> bool:
        if self.counted is None:
            return False
        # Where a series need not settle, a trend is only a note.
        passing = ("accepted",) if self.rule.must_settle else ("accepted", "trend")
        return self.counted.verdict in passing


@dataclass(frozen=True, eq=False)
class Trail:
    item: Item
    runs: list[Run]
    stations: tuple[Station, ...]
    # Heat on the loaded item that the method does not provide for.
    unlisted_ovens: tuple[Step, ...]

    def weighing(self, stage: Stage) -> Station | None:
        for station in self.stations:
            if station.action == stage:
                return station
        return None

    @cached_property
    def last_recorded(self) -> Station | None:
        """The furthest station. What follows a second time in the oven has to be done anew."""
        recorded = [station for station in self.stations if station.is_recorded]
        ovens = [s for s in recorded if s.action in OVEN_STEPS and len(s.steps) > 1]
        heated_at = ovens[-1].steps[-1].start if ovens else None
        since = [s for s in recorded if not (heated_at and s.latest and s.latest < heated_at)]
        return since[-1] if since else None

    @property
    def open_step(self) -> Step | None:
        """The treatment that is going on."""
        steps = self.last_recorded.steps if self.last_recorded else ()
        return steps[-1] if steps and steps[-1].end is None else None

    def before(self, station: Station) -> tuple[Station, ...]:
        return self.stations[: self.stations.index(station)]

    def after(self, station: Station) -> tuple[Station, ...]:
        return self.stations[self.stations.index(station) + 1 :]

    def closing_weighing(self, station: Station) -> Station | None:
        """The weighing that a treatment leads up to."""
        return next((later for later in self.after(station) if later.is_weighing), None)

    def is_optional(self, station: Station) -> bool:
        return self.item.role in station.rule.optional_for

    @cached_property
    def sampling_start(self) -> datetime | None:
        """Controls and blanks cover runs but see no gas, so they have no time of sampling."""
        starts = [run.start for run in self.runs if run.start]
        return min(starts, default=None) if self.item.role == "sample" else None

    @cached_property
    def sampling_end(self) -> datetime | None:
        ends = [run.end for run in self.runs if run.end]
        return max(ends, default=None) if self.item.role == "sample" else None


class Trails:
    """The trails of a campaign's items, each laid when it is first asked for."""

    def __init__(self, records: Records) -> None:
        self.records = records
        self.balances = Balances(records)
        self._laid: dict[str, Trail] = {}
        self._routes: dict[tuple[Kind, Role, bool, bool], tuple[Station, ...]] = {}

    def __getitem__(self, item: Item) -> Trail:
        if item.item not in self._laid:
            self._laid[item.item] = self._lay(item)
        return self._laid[item.item]

    def is_cut(self, item: Item) -> bool:
        """Whether a filter has been cut, or has yet to be."""
        if self.records.pieces_of(item):
            return True
        return self.must_be_cut(item) and not self.records.weighings_of(item, "gross")

    def must_be_cut(self, item: Item) -> bool:
        required = self.records.method.cutting.required
        return required and item.kind == "filter" and item.role == "sample"

    def _lay(self, item: Item) -> Trail:
        route = tuple([self._with_series(item, station) for station in self._route(item)])
        bare = Trail(item, self.records.runs_of(item), route, ())
        if not (steps := self.records.steps_of(item)):
            return bare
        sides = list(zip(steps, _loaded_sides(bare, steps), strict=True))
        stations = tuple([s if s.is_weighing else _with_steps(s, route, sides) for s in route])
        placed = {id(step) for station in stations for step in station.steps}
        unlisted = tuple(
            step
            for step, loaded in sides
            if loaded and step.step in OVEN_STEPS and id(step) not in placed
            if not began_after(step, bare.weighing("gross"))
        )
        return Trail(item, bare.runs, stations, unlisted)

    def _route(self, item: Item) -> tuple[Station, ...]:
        """With no records yet, and so the same for all items of a sort."""
        sort = item.kind, item.role, self.records.is_rest(item), self.is_cut(item)
        if sort not in self._routes:
            self._routes[sort] = tuple(_stations(self.records.method.routes, *sort))
        return self._routes[sort]

    def _with_series(self, item: Item, station: Station) -> Station:
        if station.action not in STAGES:
            return station
        rule, rules = station.rule, self.records.method.series
        made = tuple(
            judge(weighing, rule, rules, self.balances.repeatability_mg(weighing))
            for weighing in self.records.weighings_of(item, station.action)
        )
        counted = series_that_counts(made, rule)
        return Station(station.action, station.lifecycle, rule, station.loaded, (), made, counted)


def _stations(
    routes: Routes, kind: Kind, role: Role, is_rest: bool, is_cut: bool
) -> Iterator[Station]:
    legs: list[tuple[Lifecycle, tuple[StepRule, ...]]]
    if kind == "rinse":
        legs = [("rinse", routes.rinse)]
    elif kind == "probe":
        tared = [rule.action for rule in routes.probe].index("tare") + 1
        legs = [("preparation", routes.probe[:tared]), ("recovery", routes.probe[tared:])]
    elif is_rest:
        legs = [("cutting", routes.rest), ("recovery", routes.recovery)]
    elif kind == "piece":
        legs = [("cutting", routes.piece)]
    elif is_cut:
        legs = [("preparation", routes.preparation), ("cutting", routes.cutting)]
    else:
        legs = [("preparation", routes.preparation), ("recovery", routes.recovery)]
    loaded = kind == "piece"
    for lifecycle, rules in legs:
        for rule in rules:
            if not rule.only_for or kind in rule.only_for or role in rule.only_for:
                yield Station(rule.action, lifecycle, rule, loaded)
                loaded = loaded or rule.action == "tare"


def began_after(step: Step, weighing: Station | None) -> bool:
    """Whether a step began only once a weighing was made, and so cannot have prepared it."""
    weighed_at = weighing.weighed_at if weighing else None
    return step.start is not None and weighed_at is not None and step.start >= weighed_at


def _loaded_sides(trail: Trail, steps: list[Step]) -> list[bool]:
    """For each step, whether it came after sampling: by its time, or else by its place."""
    tare = trail.weighing("tare")
    if tare is None:
        return [True] * len(steps)
    # Until its tare stands, an item is still being prepared, however often it is treated.
    if not tare.is_settled and not any(later.series for later in trail.after(tare)):
        return [False] * len(steps)
    divide = trail.sampling_start or tare.weighed_at
    if divide is None and trail.runs:
        divide = trail.runs[0].start
    still_to_prepare = {station.action for station in trail.stations if not station.loaded}
    sides: list[bool] = []
    for step in steps:
        time = step.start or step.end
        if time is not None and divide is not None:
            sides.append(time >= divide)
        else:
            sides.append(any(sides) or step.step not in still_to_prepare)
        still_to_prepare.discard(step.step)
    return sides


def _with_steps(
    station: Station, route: tuple[Station, ...], sides: list[tuple[Step, bool]]
) -> Station:
    action = station.action
    steps = [step for step, loaded in sides if step.step == action and loaded == station.loaded]
    if not steps and sum(other.action == action for other in route) == 1:
        # The route has this step once, so one on the wrong side is this step, out of order.
        steps = [step for step, _ in sides if step.step == action]
    return Station(action, station.lifecycle, station.rule, station.loaded, tuple(steps))
