"""This module holds the trend rule: a series must neither drift nor scatter (DBFZ 2018, app. 2)."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import Annotated, ClassVar

from pydantic import Field

from ...language.figures import as_recorded, format_distinct
from ...language.translation import phrase, tr
from ...metrology.series import has_scatter, has_trend, slope_mg, variance_mg2
from ..campaign import Positive, Wait
from .rule import Fault, Readings, SettlingRule


class TrendRule(SettlingRule):
    """The trend rule fails a series that has a trend, or else too much scatter."""

    codes: ClassVar = {"trend": phrase("trend"), "scatter": phrase("scatter")}
    # Any two readings lie on a line, so a trend needs three.
    min_readings: ClassVar = 3
    footnote: ClassVar = phrase(
        "A trend is a slope beyond what the balance’s repeatability explains."
    )

    # As the default, this name is never stored or exported, so older definitions keep their hash.
    rule: str = Field("trend", exclude=True)
    trend_z: Positive
    trend_explained_share: Annotated[Positive, Field(le=1)]
    repeatability_in_digits: Positive
    max_scatter_mg: Positive
    repeat_after_trend_h: Wait
    report_trends: bool = False

    def judge(self, all_series: Sequence[Readings], must_settle: bool) -> Iterator[Fault | None]:
        """Judge each series by itself. Scatter matters only where the mass must settle."""
        for series in all_series:
            if len(series.masses_mg) >= self.min_readings and has_trend(
                series.masses_mg, series.repeatability_mg, self.trend_z, self.trend_explained_share
            ):
                yield self._trend(series)
            elif must_settle and has_scatter(series.masses_mg, self.max_scatter_mg):
                yield self._scatter(series)
            else:
                yield None

    def _trend(self, series: Readings) -> Fault:
        way = tr("still drying") if slope_mg(series.masses_mg) < 0 else tr("taking up moisture")
        fact = tr(
            "shows a trend beyond the balance’s repeatability of {repeatability} mg: {direction}",
            repeatability=series.repeatability_mg.normalize(),
            direction=way,
        )
        announcement = tr(
            "Trend: {item} is {direction}. Weigh it again later.", item=series.item, direction=way
        )
        advice = tr("Tell the quality manager.") if self.report_trends else ""
        return Fault("trend", fact, announcement, tr("the series with a trend"), way, advice)

    def _scatter(self, series: Readings) -> Fault:
        scatter_mg, limit_mg = float(variance_mg2(series.masses_mg)) ** 0.5, self.max_scatter_mg
        figures = {"scatter": format_distinct(scatter_mg, limit_mg, 3), "limit": limit_mg}
        fact = tr("has a standard deviation of {scatter} mg; the limit is {limit} mg", **figures)
        announcement = tr(
            "The readings scatter by {scatter} mg; {limit} mg is allowed. Weigh again.", **figures
        )
        return Fault("scatter", fact, announcement)

    def describe_terms(self) -> dict[str, str]:
        """Ask for no trend, and give the limit of the scatter."""
        return {"trend": tr("no trend"), "scatter": f"s ≤ {as_recorded(self.max_scatter_mg)} mg"}

    def describe_limits(self, most_readings: int) -> dict[str, str]:
        """Say what a trend is, if any series is long enough to have one."""
        limit = phrase("A trend is a slope beyond {z} times its standard error.")
        return {"trend_z": tr(limit, z=self.trend_z)} if most_readings >= self.min_readings else {}

    @property
    def wait_h(self) -> Decimal:
        """Return the wait after a trend. Scatter may be repeated at once."""
        return self.repeat_after_trend_h

    def assumed_repeatability_mg(self, digit_mg: Decimal) -> Decimal:
        """Return as many digits as the method allows for."""
        return self.repeatability_in_digits * digit_mg
