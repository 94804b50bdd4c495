"""The rule for each step of the method and who set it, beside what was done."""

from dataclasses import dataclass

from ..language.phrases import between, capitalised, span
from ..language.translation import phrase, tr
from ..methods.definition import Method, StepRule
from ..methods.evaluation import Evaluation
from ..methods.provenance import origin_name, step_rules_by_origin
from ..methods.records import Item, Records, grouped
from ..methods.trail import Station
from ..methods.vocabulary import Lifecycle
from ..methods.wording import (
    count_of_items,
    count_of_readings,
    kind_name,
    step_name,
    what_it_is,
)
from .table import Cell, Column, Table, not_recorded, spread, table, words

_PHASES: dict[Lifecycle, str] = {
    "preparation": phrase("Before sampling"),
    "cutting": phrase("Cutting"),
    "recovery": phrase("After sampling"),
    "rinse": phrase("Rinse"),
}


@dataclass(frozen=True)
class _Leg:
    """One step of the method, at each item that took it or had to."""

    stations: list[Station]
    of: str

    @property
    def first(self) -> Station:
        return self.stations[0]

    @property
    def done(self) -> list[Station]:
        return [station for station in self.stations if station.is_recorded]

    def progress(self) -> str:
        return tr("{some} of {all}", some=len(self.done), all=len(self.stations))


def procedure(evaluation: Evaluation) -> Table:
    records = evaluation.records
    trails = [evaluation.trails[item] for item in records.items]
    # The items with the longest route come first and a cut filter's rest last, so that the
    # steps are listed in their order.
    trails.sort(key=lambda trail: (records.is_rest(trail.item), -len(trail.stations)))
    stops = [(trail, station) for trail in trails for station in trail.stations]
    legs = [
        _Leg(stations, of)
        for (_, _, of), some in grouped(
            stops, lambda s: (s[1].lifecycle, s[1].rule, _whose(records, s[0].item, s[1]))
        ).items()
        if (stations := [s for trail, s in some if s.is_recorded or not trail.is_optional(s)])
    ]
    legs.sort(
        key=lambda leg: (list(_PHASES).index(leg.first.lifecycle), _place(records, leg.first))
    )
    openers = {leg.first.lifecycle: leg for leg in reversed(legs)}

    def phase(leg: _Leg) -> Cell:
        lifecycle = leg.first.lifecycle
        return Cell(tr(_PHASES[lifecycle]) if openers[lifecycle] is leg else "", "strong")

    columns: list[Column[_Leg]] = [
        words("Phase", phase, 1.2),
        words("Step", lambda leg: capitalised(step_name(leg.first.action)) + leg.of, 1.4),
        words("Rule, and who set it", lambda leg: _rule(records.method, leg.first.rule), 2.95),
        words("Recorded", _done, 2),
        Column("Items", "", _Leg.progress, 0.7),
    ]
    return table(legs, columns)


def _rule(method: Method, rule: StepRule) -> Cell:
    parts = step_rules_by_origin(method, rule).items()
    lines = (f"{origin_name(origin)}: {', '.join(words)}" for origin, words in parts)
    return Cell("\n".join(lines), "lines")


def _place(records: Records, station: Station) -> int:
    """Where items differ in their steps, no single item's route gives the order."""
    routes = records.method.routes
    by_lifecycle = {"preparation": routes.preparation, "recovery": routes.recovery}
    rules = by_lifecycle.get(station.lifecycle, ())
    return next((at for at, rule in enumerate(rules) if rule.action == station.action), 0)


def _whose(records: Records, item: Item, station: Station) -> str:
    if item.kind == "piece":
        return f", {tr('rest') if records.is_rest(item) else tr('pieces')}"
    if len(only_for := station.rule.only_for) == 1:
        return f", {kind_name(item.kind) if item.kind in only_for else what_it_is(item)}"
    return ""


def _done(leg: _Leg) -> Cell:
    if not leg.done:
        return not_recorded()
    parts = []
    if counts := [len(made.weighing.readings_mg) for at in leg.done for made in at.series]:
        parts.append(between(count_of_readings(min(counts)), count_of_readings(max(counts))))
    if repeated := sum(len(station.series) > 1 for station in leg.done):
        parts.append(tr("repeated for {items}", items=count_of_items(repeated)))
    steps = [step for station in leg.done for step in station.steps]
    if lasted := [step.end - step.start for step in steps if step.start and step.end]:
        parts.append(between(span(min(lasted)), span(max(lasted))))
    if (heat := spread((step.temperature_c for step in steps), "°C")) != not_recorded():
        parts.append(heat.text)
    return Cell(", ".join(parts) or tr("done"))
