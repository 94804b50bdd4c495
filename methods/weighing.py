"""This module judges series of readings, and chooses the one whose mean is the item's mass."""

from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from typing import Literal

from ..language.translation import tr
from ..metrology import series
from .campaign import Balance
from .definition import SeriesRules, StepRule
from .findings import code_name
from .names import find_by_name
from .records import Records, Weighing

Verdict = Literal["accepted", "too-few-readings", "trend", "scatter"]

# Any two readings lie on a line, so a trend needs three.
_MIN_READINGS_FOR_TREND = 3
# Spreadsheets drop trailing zeros, so few digits are no sign of a coarse balance.
_COARSEST_ASSUMED_MG = Decimal("0.01")


@dataclass(frozen=True)
class Series:
    """A series is one weighing's readings with their verdict."""

    weighing: Weighing
    verdict: Verdict
    repeatability_mg: Decimal

    @cached_property
    def mean_mg(self) -> Fraction:
        return series.mean_mg(self.weighing.readings_mg)

    @property
    def scatter_mg(self) -> float | None:
        """Return the readings' sample standard deviation, or None for a single reading."""
        readings = self.weighing.readings_mg
        return float(series.variance_mg2(readings)) ** 0.5 if len(readings) > 1 else None

    @property
    def slope_mg(self) -> float | None:
        """Return the fitted change from one reading to the next, or None for a single reading."""
        readings = self.weighing.readings_mg
        return float(series.slope_mg(readings)) if len(readings) > 1 else None

    @property
    def verdict_text(self) -> str:
        """Return the verdict in words.

        For a trend, say whether the item dries or gains moisture.
        """
        if self.verdict == "trend":
            return tr("still drying") if (self.slope_mg or 0) < 0 else tr("taking up moisture")
        return tr("accepted") if self.verdict == "accepted" else code_name(self.verdict)


def judge_series(
    weighing: Weighing, rule: StepRule, rules: SeriesRules, repeatability_mg: Decimal
) -> Series:
    """Check a weighing for too few readings, a trend and scatter, in that order."""
    readings = weighing.readings_mg
    verdict: Verdict = "accepted"
    if len(readings) < (rule.readings or 1):
        verdict = "too-few-readings"
    elif len(readings) >= _MIN_READINGS_FOR_TREND and series.has_trend(
        readings, repeatability_mg, rules.trend_z, rules.trend_explained_share
    ):
        verdict = "trend"
    elif rule.must_settle and series.has_scatter(readings, rules.max_scatter_mg):
        verdict = "scatter"
    return Series(weighing, verdict, repeatability_mg)


def choose_series(all_series: tuple[Series, ...], rule: StepRule) -> Series | None:
    """Return the series that gives the item's mass.

    That is the latest accepted series if the step must settle and has one, and otherwise the latest
    series.
    """
    accepted = [s for s in all_series if s.verdict == "accepted"] if rule.must_settle else []
    return (accepted or all_series)[-1] if all_series else None


class BalanceLookup:
    """This class finds a weighing's balance, and the repeatability that the trend rule uses."""

    def __init__(self, records: Records) -> None:
        self._records = records

    def settings_for(self, weighing: Weighing) -> Balance | None:
        """Return the settings of the balance that a weighing names, or else of the only balance."""
        balances = self._records.campaign.balances
        only_one = next(iter(balances)) if len(balances) == 1 else ""
        return find_by_name(balances, weighing.balance or only_one)

    def given_repeatability_mg(self, weighing: Weighing) -> Decimal | None:
        """Return the repeatability that the campaign states, or that follows from readability."""
        if (balance := self.settings_for(weighing)) is None:
            return None
        if balance.repeatability_mg is None and balance.readability_mg is not None:
            return self._records.method.series.repeatability_in_digits * balance.readability_mg
        return balance.repeatability_mg

    def repeatability_mg(self, weighing: Weighing) -> Decimal:
        """Return the given repeatability, or else one estimated from the readings' finest digit."""
        digits = self._records.method.series.repeatability_in_digits
        return self.given_repeatability_mg(weighing) or digits * self._digit_mg[weighing.balance]

    @cached_property
    def _digit_mg(self) -> dict[str | None, Decimal]:
        """Return the finest digit in each balance's readings, for balances without settings."""
        finest: dict[str | None, Decimal] = {}
        for weighing in self._records.weighings:
            exponents = (int(r.normalize().as_tuple().exponent) for r in weighing.readings_mg)
            digit = Decimal(1).scaleb(min(exponents, default=0))
            so_far = finest.get(weighing.balance, _COARSEST_ASSUMED_MG)
            finest[weighing.balance] = min(digit, so_far)
        return finest
