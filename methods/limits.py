"""Legal limits by name, each with its reference oxygen and its source."""

from decimal import Decimal
from typing import Any

from ..language.phrases import one_of


def _limit(mg_m3: int, o2_pct: int, source: str) -> dict[str, Any]:
    return {"limit_mg_m3": mg_m3, "reference_o2_pct": o2_pct, "limit_source": source}


def _by_the_fuel(g_kg: str, method: int) -> dict[str, Any]:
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
    "ecodesign-2-open-front": _by_the_fuel("6", 2),
    "ecodesign-2-closed-front": _by_the_fuel("5", 2),
    "ecodesign-2-pellet-stove": _by_the_fuel("2.5", 2),
    "ecodesign-3-closed-front": _by_the_fuel("2.4", 3),
    "ecodesign-3-closed-front-fossil": _by_the_fuel("5.0", 3),
    "ecodesign-3-pellet-stove": _by_the_fuel("1.2", 3),
    "ecodesign-automatic-boiler": _limit(40, 10, _BOILERS),
    "ecodesign-manual-boiler": _limit(60, 10, _BOILERS),
}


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
