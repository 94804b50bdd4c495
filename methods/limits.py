"""This module lists legal limits by name, each with its source and any reference oxygen."""

from collections.abc import Iterator, Mapping
from decimal import Decimal
from typing import Any

from ..language.figures import as_recorded
from ..language.phrases import join_or
from ..language.translation import phrase, tr
from .vocabulary import UNITS


def _per_m3(mg_m3: int, o2_pct: int, source: str) -> dict[str, Any]:
    return {"limit_mg_m3": mg_m3, "reference_o2_pct": o2_pct, "limit_source": source}


def _per_kg(g_kg: str, method: int) -> dict[str, Any]:
    return {"limit_g_kg": Decimal(g_kg), "limit_source": f"{_ECODESIGN}, method {method}"}


_BIMSCHV = "1. BImSchV, Anlage 4, Stufe 2"
_ECODESIGN = "Regulation (EU) 2015/1185, annex II"
_ROOM_HEATERS = f"{_ECODESIGN}, method 1"
_BOILERS = "Regulation (EU) 2015/1189, annex II, seasonal value"
_WITH_WATER_JACKET = phrase("Pellet stove with water jacket")
_FOSSIL_HEATER = phrase("Closed-fronted heater, fossil fuel")
_AUTOMATIC_BOILER = phrase("Automatically stoked boiler")
_LEGAL_LIMITS = {
    "bimschv-boiler": (phrase("Boiler"), _per_m3(20, 13, "1. BImSchV, § 5, Stufe 2")),
    "bimschv-room-heater": (phrase("Room heater"), _per_m3(40, 13, _BIMSCHV)),
    "bimschv-pellet-stove": (phrase("Pellet stove"), _per_m3(30, 13, _BIMSCHV)),
    "bimschv-pellet-stove-with-water": (_WITH_WATER_JACKET, _per_m3(20, 13, _BIMSCHV)),
    "ecodesign-open-front": (phrase("Open-fronted heater"), _per_m3(50, 13, _ROOM_HEATERS)),
    "ecodesign-closed-front": (phrase("Closed-fronted heater"), _per_m3(40, 13, _ROOM_HEATERS)),
    "ecodesign-pellet-stove": (phrase("Pellet stove"), _per_m3(20, 13, _ROOM_HEATERS)),
    "ecodesign-2-open-front": (phrase("Open-fronted heater"), _per_kg("6", 2)),
    "ecodesign-2-closed-front": (phrase("Closed-fronted heater"), _per_kg("5", 2)),
    "ecodesign-2-pellet-stove": (phrase("Pellet stove"), _per_kg("2.5", 2)),
    "ecodesign-3-closed-front": (phrase("Closed-fronted heater, biomass"), _per_kg("2.4", 3)),
    "ecodesign-3-closed-front-fossil": (_FOSSIL_HEATER, _per_kg("5.0", 3)),
    "ecodesign-3-pellet-stove": (phrase("Pellet stove"), _per_kg("1.2", 3)),
    "ecodesign-automatic-boiler": (_AUTOMATIC_BOILER, _per_m3(40, 10, _BOILERS)),
    "ecodesign-manual-boiler": (phrase("Manually stoked boiler"), _per_m3(60, 10, _BOILERS)),
}
LIMITS = {name: settings for name, (_, settings) in _LEGAL_LIMITS.items()}


def is_seasonal(limit_source: str | None) -> bool:
    """Return whether the limit from this source applies to a seasonal value."""
    return limit_source == _BOILERS


def describe_limit(name: str) -> str:
    """Describe a named legal limit by its appliance, its figures and its source."""
    appliance, settings = _LEGAL_LIMITS[name]
    return f"{tr(appliance)}: {_format_limit(name)} · {settings['limit_source']}"


def _format_limit(name: str) -> str:
    legal = LIMITS[name]
    if "limit_g_kg" in legal:
        return f"{as_recorded(legal['limit_g_kg'])} g/kg"
    limit, o2 = legal["limit_mg_m3"], legal["reference_o2_pct"]
    return tr("{limit} mg/m³ at {o2} % O₂", limit=limit, o2=o2)


def find_limit_conflicts(name: str, form: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    """Yield each field of a form that contradicts the named limit, with what is expected there."""
    legal, limit = LIMITS[name], _format_limit(name)
    for key in (f"limit_{measure}" for measure in UNITS):
        if form.get(key) not in (None, legal.get(key)):
            yield key, tr("either your own limit or the legal limit of {limit}", limit=limit)
    key = "reference_o2_pct"
    if key in legal and form.get(key) not in (None, legal[key]):
        yield key, tr("the reference oxygen of the legal limit, which is {o2} %", o2=legal[key])


def expand_named_limit(settings: Any) -> Any:
    """Replace `named_limit` in a campaign's settings with the limit's figures and source.

    The figures are stored instead of the name, so a change in the law changes no old report.
    """
    if not isinstance(settings, dict) or "named_limit" not in settings:
        return settings
    name = str(settings["named_limit"])
    if name not in LIMITS:
        raise ValueError(f"a named_limit of {join_or(LIMITS)}")
    own = {key: value for key, value in settings.items() if key != "named_limit"}
    for key, figure in LIMITS[name].items():
        if key != "limit_source" and own.get(key) not in (None, figure):
            raise ValueError(f"no {key} beside the named_limit, which has {figure}")
    return {**LIMITS[name], **{key: value for key, value in own.items() if value is not None}}
