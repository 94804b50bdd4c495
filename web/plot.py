"""This module places a series' readings in the station's plot, in percent of its size."""

from dataclasses import dataclass
from decimal import Decimal

from ..station.screen import Series

# The band spans what the balance's noise explains, so that noise looks as small as it is.
_BAND_SIGMAS, _MIN_SPAN_SIGMAS = 2, 6
_MIDDLE, _HALF_HEIGHT = 55, 32


@dataclass(frozen=True)
class Plot:
    """A plot holds the readings taken, the places of those to come, and the band of noise."""

    points: list[tuple[float, float, Decimal]]
    still_to_come: list[float]
    band_top: float
    band_height: float


def plot_series(series: Series) -> Plot:
    """Lay out the plot of a series that has at least one reading."""
    readings, sigma_mg = series.readings_mg, series.repeatability_mg
    middle_mg = (min(readings) + max(readings)) / 2
    half_span_mg = max(max(readings) - middle_mg, _MIN_SPAN_SIGMAS * sigma_mg / 2)
    count = max(series.needed, len(readings))
    xs = [100 * (index + 0.5) / count for index in range(count)]

    def y_of(mass_mg: Decimal) -> float:
        return _MIDDLE - _HALF_HEIGHT * float((mass_mg - middle_mg) / half_span_mg)

    top = y_of(middle_mg + _BAND_SIGMAS * sigma_mg)
    points = [(x, y_of(mg), mg) for x, mg in zip(xs, readings, strict=False)]
    return Plot(points, xs[len(readings) :], top, 2 * (_MIDDLE - top))
