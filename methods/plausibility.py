"""Whether a reading can belong to the item that is said to lie on the pan.

A doubt makes the station ask, or gives a note, and never changes a figure. The limits are ours.
"""

from collections.abc import Sequence
from decimal import Decimal

from ..language.figures import fixed
from ..language.translation import tr
from ..metrology.masses import difference_uncertainty_mg
from .records import Item, Records
from .trail import Station, Trail, Trails
from .vocabulary import Stage

_EMPTY_PAN_MG = 1
# Even a wet filter drifts far less than this between two readings.
_LARGEST_STEP_MG, _LARGEST_STEP_UNCERTAINTIES = 2, 20
_LARGEST_LOAD_OF_TARE = 0.5
_LARGEST_BLANK_MG = 5
_LARGEST_LOSS_ON_DRYING = 0.1


def lowest_net_mg(records: Records, item: Item) -> float:
    """The largest loss that the uncertainty of weighing explains."""
    u_mg = difference_uncertainty_mg(float(records.weighing_uncertainty_mg(item)))
    return -float(records.method.masses.negative_factor) * u_mg


def doubt_about(
    trails: Trails, trail: Trail, station: Station, earlier_mg: Sequence[Decimal], mass_mg: Decimal
) -> str | None:
    """`earlier_mg` are the readings of the series so far."""
    if mass_mg < _EMPTY_PAN_MG:
        return tr("The pan seems to be empty.")
    u_mg = trails.records.weighing_uncertainty_mg(trail.item)
    step_mg = max(_LARGEST_STEP_MG, float(_LARGEST_STEP_UNCERTAINTIES * u_mg))
    if earlier_mg:
        return _unlike(mass_mg, float(earlier_mg[-1]), step_mg, tr("the reading before"))
    if station.counted is not None and station.has_whole_series:
        return _unlike(mass_mg, float(station.counted.mean_mg), step_mg, tr("the series before"))
    if trail.item.parent is not None:
        return _about_piece(trails, trail, station, float(mass_mg))
    tare_mg = mean_mg(trail, "tare")
    if tare_mg is None or fits(trails.records, trail.item, tare_mg, float(mass_mg)):
        return None
    doubt = _against(float(mass_mg), tare_mg, tr("the tare"))
    if other := _better_fit(trails, trail, station, float(mass_mg)):
        return f"{doubt} {tr('It would fit {item}.', item=other.item)}"
    return doubt


def mean_mg(trail: Trail, stage: Stage) -> float | None:
    station = trail.weighing(stage)
    return float(station.counted.mean_mg) if station and station.counted else None


def _unlike(mass_mg: Decimal, earlier_mg: float, step_mg: float, earlier: str) -> str | None:
    near = abs(float(mass_mg) - earlier_mg) <= step_mg
    return None if near else _against(float(mass_mg), earlier_mg, earlier)


def _against(mass_mg: float, other_mg: float, other: str) -> str:
    gap, values = fixed(abs(mass_mg - other_mg), 2), {"other": other, "mass": fixed(other_mg, 2)}
    if mass_mg < other_mg:
        return tr("That is {gap} mg less than {other} ({mass} mg).", gap=gap, **values)
    return tr("That is {gap} mg more than {other} ({mass} mg).", gap=gap, **values)


def fits(records: Records, item: Item, tare_mg: float, mass_mg: float) -> bool:
    net_mg, drift_mg = mass_mg - tare_mg, float(records.method.controls.max_drift_mg) * item.count
    if item.role in ("control", "blank"):
        return -drift_mg <= net_mg <= (drift_mg if item.role == "control" else _LARGEST_BLANK_MG)
    return lowest_net_mg(records, item) <= net_mg <= largest_load_mg(records, tare_mg)


def largest_load_mg(records: Records, tare_mg: float) -> float:
    return min(_LARGEST_LOAD_OF_TARE * tare_mg, float(records.method.masses.largest_load_mg))


def drying_range_mg(fresh_mg: float) -> tuple[float, float]:
    """Return the least and the most by which drying may change a piece."""
    return -_LARGEST_LOSS_ON_DRYING * fresh_mg, _LARGEST_STEP_MG


def _better_fit(trails: Trails, trail: Trail, station: Station, mass_mg: float) -> Item | None:
    """Of the items still to be weighed, the one whose tare lies nearest below the reading."""
    gaps = {
        other: abs(mass_mg - tare_mg)
        for other in trails.records.items
        if other.kind == trail.item.kind
        and (tare_mg := mean_mg(trails[other], "tare")) is not None
        and any(s.action == station.action and not s.series for s in trails[other].stations)
        and fits(trails.records, other, tare_mg, mass_mg)
    }
    return min(gaps, key=gaps.__getitem__, default=None)


def _about_piece(trails: Trails, trail: Trail, station: Station, mass_mg: float) -> str | None:
    records = trails.records
    if station.action == "gross":
        fresh_mg = mean_mg(trail, "fresh") or mass_mg
        low_mg, high_mg = drying_range_mg(fresh_mg)
        fits = low_mg <= mass_mg - fresh_mg <= high_mg
        return None if fits else _against(mass_mg, fresh_mg, tr("the fresh mass"))
    whole = records.item[trail.item.parent or ""]
    whole_mg = mean_mg(trails[whole], "fresh")
    if whole_mg is None:
        return None
    if records.is_rest(trail.item) != (mass_mg > whole_mg / 2):
        return tr(
            "That is {share} % of the filter. Only piece {number} is the large one.",
            share=fixed(100 * mass_mg / whole_mg, 0),
            number=records.method.cutting.rest_position,
        )
    others = [mean_mg(trails[p], "fresh") for p in records.pieces_of(whole) if p != trail.item]
    left_mg = whole_mg - sum(mg or 0 for mg in others)
    allowed_mg = whole_mg * float(records.method.cutting.mass_balance_pct) / 100
    if None in others or abs(mass_mg - left_mg) <= allowed_mg:
        return None
    return _against(mass_mg, left_mg, tr("the filter less its other pieces"))
