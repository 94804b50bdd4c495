"""This module decides when a logger's mean becomes a run's value. The limits are dustledger's."""

from collections.abc import Iterable
from dataclasses import replace
from decimal import Decimal
from typing import Any

from ..language.translation import phrase
from .records import LoggedMean, Run
from .vocabulary import LoggedQuantity

# A mean with less than the first coverage is not used; less than the second gives a finding.
MIN_COVERAGE_PCT, FULL_COVERAGE_PCT = 50, 90
# Each quantity has a short name, and the amount by which an entered value may differ silently.
QUANTITIES: dict[LoggedQuantity, tuple[str, Decimal]] = {
    "o2_pct": ("O₂", Decimal("0.2")),
    "co2_pct": ("CO₂", Decimal("0.2")),
    "co_ppm": ("CO", Decimal(10)),
    "nox_ppm": ("NOx", Decimal(2)),
    "thc_ppm": ("THC", Decimal(2)),
    "duct_temperature_c": (phrase("Temperature"), Decimal(3)),
    "velocity_m_s": (phrase("Velocity"), Decimal("0.2")),
}


def apply_log_means(run: Run, new: Iterable[LoggedMean], old: Iterable[LoggedMean]) -> Run:
    """Fill a run with a log's means. Keep what a person entered; replace an earlier log's means."""
    earlier = {logged.quantity: logged.mean for logged in old}
    means: dict[str, Any] = {
        logged.quantity: logged.mean if logged.coverage_pct >= MIN_COVERAGE_PCT else None
        for logged in new
        if getattr(run, logged.quantity) in (None, earlier.get(logged.quantity))
    }
    return replace(run, **means)
