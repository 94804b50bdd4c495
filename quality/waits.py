"""How often a series shows a trend, against its time in the cabinet (DBFZ 2018, app. 3, 3.9)."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import timedelta

from ..lab.findings import Observation, closed_at
from ..lab.view import View
from ..language.phrases import span
from ..language.translation import phrase, tr
from ..methods.records import grouped
from ..metrology.control_charts import chance_of_at_least
from .recent import FirstSeries, recently_weighed

# Ours. The trend rule itself finds one in 0.8 % of steady series.
_USUAL_RATE, _TOO_UNLIKELY = 0.02, 0.001
# The short time finds a sudden fault soon, and the long one a slight fault at all.
_WATCHED = (timedelta(days=14), timedelta(days=60))
# In multiples of the method's shortest wait.
_SPANS = (
    (1.5, phrase("up to 1.5 ×")),
    (3, phrase("1.5 to 3 ×")),
    (float("inf"), phrase("over 3 ×")),
)


@dataclass(frozen=True)
class WaitRow:
    method: str
    needed: str
    had: str
    series: int
    drying: int
    moisture: int


def first_series(view: View, within: timedelta = timedelta(days=365)) -> list[FirstSeries]:
    return [
        series
        for weighed in recently_weighed(view, within)
        for series in weighed.first_series
        if series.time >= view.now - within
    ]


def _span_of(series: FirstSeries) -> int:
    return next(at for at, (most, _) in enumerate(_SPANS) if series.had / series.needed <= most)


def wait_table(view: View) -> list[WaitRow]:
    alike = grouped(first_series(view), lambda s: (s.method, s.needed, _span_of(s)))
    return [
        WaitRow(
            method,
            span(needed),
            tr(_SPANS[at][1]),
            len(some),
            *(sum(s.trend == way for s in some) for way in (-1, 1)),
        )
        for (method, needed, at), some in sorted(alike.items())
    ]


def too_many_trends(view: View) -> Iterator[Observation]:
    for place, every in grouped(
        first_series(view, _WATCHED[-1]), lambda series: series.place
    ).items():
        dealt_with = closed_at(view.register, "trends", place)
        news = [series for series in every if dealt_with is None or series.time > dealt_with]
        spells = ([series for series in news if series.time >= view.now - w] for w in _WATCHED)
        if some := next(filter(_is_too_many, spells), None):
            trends = [series.time for series in some if series.trend]
            fact = tr(
                "{count} of {all} series out of {place} showed a trend.",
                count=len(trends),
                all=len(some),
                place=place,
            )
            yield Observation(
                "trends", place, f"{fact} {_advice(some)}", max(trends), "/quality/charts"
            )


def _is_too_many(some: list[FirstSeries]) -> bool:
    trends = sum(bool(series.trend) for series in some)
    return chance_of_at_least(trends, len(some), _USUAL_RATE) < _TOO_UNLIKELY


def _advice(some: list[FirstSeries]) -> str:
    long_waits = [series for series in some if _span_of(series)]
    if _is_too_many(long_waits):
        return tr("Long waits show it too: check the desiccant and the seal.")
    if long_waits:
        return tr("Long waits do not show it, so the usual wait may be too short.")
    return tr("Check the desiccant, and try a longer wait.")
