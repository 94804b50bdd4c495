"""This module checks the amount of each run's dust, and its split, against the other runs."""

import math
from collections.abc import Container, Iterator
from dataclasses import dataclass
from statistics import median

from ...language.translation import phrase
from ..figures.means import level_key
from ..figures.run_figures import Figures, RunFigures, result_of_1_mg
from ..records import Item, Records, group_by
from ..routes.plausibility import lowest_net_mg
from ..vocabulary import MEDIA, Measure
from .anomalies import Anomaly, Range, check_value
from .peers import Factors, Peers
from .volumes import OTHER_RUNS

# A fire varies far more from run to run than the way in which a train splits its dust.
_PEER_RESULT, _PEER_SPLIT, _PEER_RINSE = (Factors(1.6, 3.6), Factors(1.5, 1.9), Factors(2, 2.4))
# A method with burn-rate categories varies the fire on purpose.
_PEER_RESULT_ACROSS_CATEGORIES = Factors(3, 5.5)
# A difference under the first share of a run's dust is ignored, and under the second only noted.
_NOTED_SHARE, _STRONG_SHARE = 0.1, 0.2
# These are the same two thresholds, in multiples of the loss that weighing explains.
_NOTED_NOISE, _STRONG_NOISE = 3, 10
_RESULT_RANGES: dict[Measure, Range] = {
    "mg_m3": Range(-math.inf, -math.inf, 1500, 10_000),
    "g_kg": Range(-math.inf, -math.inf, 60, 300),
}
# A rinse without peers may hold this share of its media's dust, plus this many milligrams.
_USUAL_RINSE, _POSSIBLE_RINSE = (0.4, 1), (0.75, 5)
# Coarse dust stays in the probe. Only the methods that require a rinse are made for fine dust.
_COARSE_DUST_FACTOR = 5

_Place = tuple[str, str]


@dataclass(frozen=True)
class _Load:
    """A load is the dust on one run's media, with what is needed to compare it with others."""

    result: RunFigures
    # Each item of the run and its net mass are keyed by the item's kind and position in the train.
    media: dict[_Place, tuple[Item, float]]
    result_per_mg: float
    noise_mg: float

    @property
    def run(self) -> str:
        return self.result.run.run

    @property
    def media_mg(self) -> float:
        return sum(mg for _, mg in self.media.values())

    def widen(self, expected: Range, dust_mg: float) -> Range:
        """Widen a range of masses to allow any difference that hardly moves the result."""
        wide = expected.widened(
            max(_NOTED_NOISE * self.noise_mg, _NOTED_SHARE * dust_mg),
            max(_STRONG_NOISE * self.noise_mg, _STRONG_SHARE * dust_mg),
        )
        # Masses within the noise of weighing are all alike, whatever their sign.
        lowest, low = (mg if mg > self.noise_mg else -math.inf for mg in (wide.lowest, wide.low))
        return wide._replace(lowest=lowest, low=low)


def check_loads(
    records: Records,
    figures: Figures,
    nets: dict[Item, float],
    voided: Container[str],
    explained: Container[str],
) -> Iterator[Anomaly]:
    """Yield the anomalies in the net masses and results that a comparison of the runs shows."""
    loads = [load for r in figures.runs.values() if (load := _load_of(records, r, nets))]
    yield from _check_rinses(records, loads, nets)
    for same_level in group_by(loads, lambda load: level_key(records, load.result.run)).values():
        by_split = {
            run: found
            for same_train in group_by(same_level, lambda load: frozenset(load.media)).values()
            for run, found in _check_splits(same_train, voided)
        }
        yield from by_split.values()
        blamed = {run for run, anomaly in by_split.items() if anomaly.is_strong}
        unexplained = [p for p in same_level if p.run not in explained and p.run not in blamed]
        yield from _check_results(records, unexplained, voided, by_split)


def _load_of(records: Records, result: RunFigures, nets: dict[Item, float]) -> _Load | None:
    """Return the run's load, or None if it lacks a net mass or cannot give a result."""
    samples = records.items_of(result.run, "sample")
    items = [item for item in samples if item.kind in MEDIA and not records.is_in_no_fraction(item)]
    if not items or any(item not in nets for item in items):
        return None
    stated, dust_mg = result.result_in(records.measure), result.reported.dust_mg
    if stated is not None and dust_mg is not None and dust_mg.nominal_value:
        per_mg = stated.nominal_value / dust_mg.nominal_value
    elif (of_1_mg := result_of_1_mg(records, result.run, result.gas, records.measure)) is not None:
        per_mg = of_1_mg.nominal_value
    else:
        return None
    media: dict[_Place, tuple[Item, float]] = {}
    for item in items:
        place = item.kind, (item.position or "").casefold()
        media[place if place not in media else (item.kind, item.item)] = item, nets[item]
    noise_mg = max(0.01, *(-lowest_net_mg(records, item) for item in items))
    return _Load(result, media, per_mg, noise_mg) if per_mg > 0 else None


def _check_splits(loads: list[_Load], voided: Container[str]) -> Iterator[tuple[str, Anomaly]]:
    """Check each item's share of its run's dust, and report only the run's furthest outlier."""
    valid = [load for load in loads if load.run not in voided]
    if len(loads[0].media) < 2 or not valid:
        return

    def own_and_rest_mg(load: _Load, place: _Place) -> tuple[float, float]:
        own_mg = load.media[place][1]
        return max(own_mg, load.noise_mg), max(load.media_mg - own_mg, load.noise_mg)

    suspects: dict[str, list[tuple[float, Anomaly]]] = {}
    for place in loads[0].media:
        masses = {load.run: own_and_rest_mg(load, place) for load in loads}
        peers = Peers({p.run: masses[p.run][0] / masses[p.run][1] for p in valid}, _PEER_SPLIT)
        usual_part = median(load.media[place][1] * load.result_per_mg for load in valid)
        for load in loads:
            (item, net_mg), rest_mg = load.media[place], masses[load.run][1]
            if expected := peers.range_for(load.run, rest_mg):
                expected = load.widen(expected, rest_mg + (expected.expected or 0))
                evidence = phrase("the split of the dust in the other runs suggests {expected}")
                for anomaly in check_value(item, "net_mg", net_mg, expected, evidence):
                    off = abs(net_mg * load.result_per_mg - usual_part)
                    suspects.setdefault(load.run, []).append((off, anomaly))
    for run, candidates in suspects.items():
        _, anomaly = max(candidates, key=lambda suspect: suspect[0])
        yield run, anomaly


def _check_results(
    records: Records, loads: list[_Load], voided: Container[str], noted: Container[str]
) -> Iterator[Anomaly]:
    """Check the dust on each run's media against what the other runs' results predict."""
    valid = (load for load in loads if load.run not in voided)
    has_categories = bool(records.method.result.categories_kg_h)
    factors = _PEER_RESULT_ACROSS_CATEGORIES if has_categories else _PEER_RESULT
    peers = Peers({p.run: max(p.media_mg, p.noise_mg) * p.result_per_mg for p in valid}, factors)
    name = f"result_{records.measure}"
    for load in loads:
        run, stated = load.result.run, load.result.result_in(records.measure)
        if stated is not None and (physical := _RESULT_RANGES.get(records.measure)):
            yield from check_value(run, name, stated.nominal_value, physical)
        expected = peers.range_for(load.run, 1 / load.result_per_mg)
        if expected is None:
            continue
        expected = load.widen(expected, expected.expected or 0)
        (item, _), *others = load.media.values()
        subject, quantity = (run, "media_mg") if others else (item, "net_mg")
        for anomaly in check_value(subject, quantity, load.media_mg, expected, OTHER_RUNS):
            if anomaly.is_strong or load.run not in noted:
                yield anomaly


def _check_rinses(
    records: Records, loads: list[_Load], nets: dict[Item, float]
) -> Iterator[Anomaly]:
    """Check each rinse against the dust on its runs' media. A light rinse is never reported."""
    load_of, served = {load.run: load for load in loads}, {}
    for item in (item for item in nets if (item.kind, item.role) == ("rinse", "sample")):
        if run_loads := [load_of[run] for run in item.runs if run in load_of]:
            # A run without a load counts as the average of the others.
            media_mg = sum(load.media_mg for load in run_loads) * len(item.runs) / len(run_loads)
            served[item] = run_loads[0], max(media_mg, run_loads[0].noise_mg)
    shares = {i.item: max(nets[i], load.noise_mg) / mg for i, (load, mg) in served.items()}
    peers = Peers(shares, _PEER_RINSE)
    factor = 1 if records.method.sampling.rinse_required else _COARSE_DUST_FACTOR
    for item, (load, media_mg) in served.items():
        if expected := peers.range_for(item.item, media_mg):
            expected = load.widen(expected, media_mg)
            evidence = phrase("the other rinses suggest {expected} for the dust of its runs")
        else:
            usual_mg, possible_mg = (
                factor * (share * media_mg + mg) for share, mg in (_USUAL_RINSE, _POSSIBLE_RINSE)
            )
            expected, evidence = Range(0, 0, usual_mg, possible_mg), ""
        expected = expected._replace(lowest=-math.inf, low=-math.inf)
        yield from check_value(item, "net_mg", nets[item], expected, evidence)
