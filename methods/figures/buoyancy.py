"""This module corrects weighings for air buoyancy, where a method asks for that.

Either all weighings of a kind of item are corrected, or none. Controls carry the air's change too,
so a corrected sample beside an uncorrected control would have it taken off twice.
"""

from collections.abc import Iterator
from functools import cached_property

from ...language.translation import tr
from ...metrology.buoyancy import air_density_kg_m3, buoyancy_factor
from ..findings import Finding, finding
from ..records import Item, Weighing
from ..routes.item_route import ItemRoutes
from ..vocabulary import Medium
from ..wording import kind_name, step_name


def _medium(item: Item) -> Medium:
    return "filter" if item.kind == "piece" else item.kind


def _air_kg_m3(weighing: Weighing) -> float | None:
    celsius, hpa, humidity = weighing.temperature_c, weighing.pressure_hpa, weighing.humidity_pct
    if celsius is None or hpa is None or humidity is None:
        return None
    return air_density_kg_m3(float(celsius), float(hpa), float(humidity))


class Buoyancy:
    """This class gives the buoyancy factors of a campaign's weighings."""

    def __init__(self, routes: ItemRoutes) -> None:
        self._routes, self._rule = routes, routes.records.method.buoyancy

    def factor(self, item: Item, weighing: Weighing) -> float | None:
        """Return the factor that corrects a weighing, or None if no correction is made."""
        if self._rule is None or _medium(item) not in self.corrected_kinds:
            return None
        item_kg_m3, air_kg_m3 = self._rule.density_kg_m3[_medium(item)], _air_kg_m3(weighing)
        weights_kg_m3 = float(self._rule.weights_kg_m3)
        return air_kg_m3 and buoyancy_factor(air_kg_m3, float(item_kg_m3), weights_kg_m3)

    @cached_property
    def corrected_kinds(self) -> list[Medium]:
        """Return the kinds of item that have a density, and a room climate at every weighing."""
        lacking = {_medium(item) for item, _ in self._without_climate()}
        return [k for k in self._rule.density_kg_m3 if k not in lacking] if self._rule else []

    def findings(self) -> Iterator[Finding]:
        """Yield a deviation for each weighing whose missing room climate prevents correction."""
        for item, weighing in self._without_climate():
            fact = tr(
                "The {step} of {item} lacks the room’s temperature, humidity or pressure, so no "
                "{kind} is corrected for air buoyancy.",
                step=step_name(weighing.stage),
                item=item.item,
                kind=kind_name(_medium(item)),
            )
            advice = tr("Add the room’s temperature, humidity and pressure.")
            yield finding("buoyancy-not-corrected", "deviation", item, fact, advice)

    def _without_climate(self) -> Iterator[tuple[Item, Weighing]]:
        kinds = self._rule.density_kg_m3 if self._rule else {}
        for item, series in self._routes.counted_series() if kinds else ():
            if _medium(item) in kinds and _air_kg_m3(series.weighing) is None:
                yield item, series.weighing
