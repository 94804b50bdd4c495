"""Legal limits by name, each with its reference oxygen and its source."""

from collections.abc import Iterator, Mapping
from decimal import Decimal
from typing import Any

from ..language.figures import as_recorded
from ..language.phrases import one_of
from ..language.translation import phrase, tr
from .vocabulary import UNITS


def _limit(mg_m3: int, o2_pct: int, source: str) -> dict[str, Any]:
    return {"limit_mg_m3": mg_m3, "reference_o2_pct": o2_pct, "limit_source": source}


def _limit_per_kg(g_kg: str, method: int) -> dict[str, Any]:
    return {"limit_g_kg": Decimal(g_kg), "limit_source": f"{_ECODESIGN}, method {method}"}


_ECODESIGN = "Regulation (EU) 2015/1185, annex II"
_ROOM_HEATERS = f"{_ECODESIGN}, method 1"
_BOILERS = "Regulation (EU) 2015/1189, annex II, seasonal value"
LIMITS = {
    "bimschv-boiler": _limit(20, 13, "1. BImSchV, § 5, Stufe 2"),
    "bimschv-room-heater": _limit(40, 13, "1. BImSchV, Anlage 4, Stufe 2"),
    "bimschv-pellet-stove": _limit(30, 13, "1. BImSchV, Anlage 4, Stufe 2"),
    "bimschv-pellet-stove-with-water": _limit(20, 13, "1. BImSchV, Anlage 4, Stufe 2"),
    "ecodesign-open-front": _limit(50, 13, _ROOM_HEATERS),
    "ecodesign-closed-front": _limit(40, 13, _ROOM_HEATERS),
    "ecodesign-pellet-stove": _limit(20, 13, _ROOM_HEATERS),
    "ecodesign-2-open-front": _limit_per_kg("6", 2),
    "ecodesign-2-closed-front": _limit_per_kg("5", 2),
    "ecodesign-2-pellet-stove": _limit_per_kg("2.5", 2),
    "ecodesign-3-closed-front": _limit_per_kg("2.4", 3),
    "ecodesign-3-closed-front-fossil": _limit_per_kg("5.0", 3),
    "ecodesign-3-pellet-stove": _limit_per_kg("1.2", 3),
    "ecodesign-automatic-boiler": _limit(40, 10, _BOILERS),
    "ecodesign-manual-boiler": _limit(60, 10, _BOILERS),
}
_APPLIANCES = {
    "bimschv-boiler": phrase("Boiler"),
    "bimschv-room-heater": phrase("Room heater"),
    "bimschv-pellet-stove": phrase("Pellet stove"),
    "bimschv-pellet-stove-with-water": phrase("Pellet stove with water jacket"),
    "ecodesign-open-front": phrase("Open-fronted heater"),
    "ecodesign-closed-front": phrase("Closed-fronted heater"),
    "ecodesign-pellet-stove": phrase("Pellet stove"),
    "ecodesign-2-open-front": phrase("Open-fronted heater"),
    "ecodesign-2-closed-front": phrase("Closed-fronted heater"),
    "ecodesign-2-pellet-stove": phrase("Pellet stove"),
    "ecodesign-3-closed-front": phrase("Closed-fronted heater, biomass"),
    "ecodesign-3-closed-front-fossil": phrase("Closed-fronted heater, fossil fuel"),
    "ecodesign-3-pellet-stove": phrase("Pellet stove"),
    "ecodesign-automatic-boiler": phrase("Automatically stoked boiler"),
    "ecodesign-manual-boiler": phrase("Manually stoked boiler"),
}


def is_seasonal(limit_source: str | None) -> bool:
    return limit_source == _BOILERS


def limit_in_words(name: str) -> str:
    return f"{tr(_APPLIANCES[name])}: {_format_limit(name)} · {LIMITS[name]['limit_source']}"


def _format_limit(name: str) -> str:
    legal = LIMITS[name]
    if "limit_g_kg" in legal:
        return f"{as_recorded(legal['limit_g_kg'])} g/kg"
    return tr(
        "{limit} mg/m³ at {o2} % O₂", limit=legal["limit_mg_m3"], o2=legal["reference_o2_pct"]
    )


def at_odds_with(name: str, form: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    """The fields of a form that contradict its named limit, and what is expected of each."""
    legal = LIMITS[name]
    for key in (f"limit_{measure}" for measure in UNITS):
        if form.get(key) not in (None, legal.get(key)):
            expected = tr(
                "either a limit or a legal limit, which is {limit}", limit=_format_limit(name)
            )
            yield key, expected
    key = "reference_o2_pct"
    if key in legal and form.get(key) not in (None, legal[key]):
        yield key, tr("the reference oxygen of the legal limit, which is {o2} %", o2=legal[key])


def with_named_limit(settings: Any) -> Any:
    """Its figures are stored and not its name, so a change in the law changes no old report."""
    if not isinstance(settings, dict) or "named_limit" not in settings:
        return settings
    name = str(settings["named_limit"])
    if name not in LIMITS:
        raise ValueError(f"a named_limit of {one_of(LIMITS)}")
    own = {key: value for key, value in settings.items() if key != "named_limit"}
    for key, figure in LIMITS[name].items():
        if key != "limit_source" and own.get(key) not in (None, figure):
            raise ValueError(f"no {key} beside the named_limit, which has {figure}")
    return {**LIMITS[name], **{key: value for key, value in own.items() if value is not None}}
