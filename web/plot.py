"""This module says what the station's plot of a weighing series shows."""

from ..charts import Chart, Level, Trace
from ..language.translation import tr
from ..station.screen import Series


def plot_series(series: Series) -> Chart:
    """Return the plot of a series that has at least one reading. Later readings are gaps.

    Its levels are the edges of the band that the balance's noise explains. Its ticks are not
    drawn, and only keep the scale so wide that noise looks as small as it is.
    """
    readings, sigma_mg = list(map(float, series.readings_mg)), float(series.repeatability_mg)
    middle_mg, to_come = (min(readings) + max(readings)) / 2, series.needed - len(readings)
    ticks, band = ([Level(middle_mg + n * sigma_mg) for n in (k, -k)] for k in (3, 2))
    return Chart(tr("Readings"), [Trace("", [*readings, *[None] * to_come])], ticks, band)
