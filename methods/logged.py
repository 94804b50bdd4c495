"""When a logger's mean becomes a run's figure. The limits are ours."""

from collections.abc import Iterable
from dataclasses import replace
from decimal import Decimal
from typing import Any

from ..language.translation import phrase
from .records import Logged, Run
from .vocabulary import LoggedQuantity

# Below the first, a mean is not used; below the second, it is declared.
LEAST_COVERAGE_PCT, FULL_COVERAGE_PCT = 50, 90
# Each with its name, its unit, and by how much an entered value may differ without a remark.
QUANTITIES: dict[LoggedQuantity, tuple[str, str, Decimal]] = {
    "o2_pct": ("O₂", "%", Decimal("0.2")),
    "co2_pct": ("CO₂", "%", Decimal("0.2")),
    "co_ppm": ("CO", "ppm", Decimal(10)),
    "nox_ppm": ("NOx", "ppm", Decimal(2)),
    "thc_ppm": ("THC", "ppm", Decimal(2)),
    "duct_temperature_c": (phrase("Temperature"), "°C", Decimal(3)),
    "velocity_m_s": (phrase("Velocity"), "m/s", Decimal("0.2")),
}


def with_means(run: Run, new: Iterable[Logged], old: Iterable[Logged]) -> Run:
    """What a person entered stays. What an earlier log gave is replaced."""
    earlier = {logged.quantity: logged.mean for logged in old}
    means: dict[str, Any] = {
        logged.quantity: logged.mean if logged.coverage_pct >= LEAST_COVERAGE_PCT else None
        for logged in new
        if getattr(run, logged.quantity) in (None, earlier.get(logged.quantity))
    }
    return replace(run, **means)
