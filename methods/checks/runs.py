"""Whether a run has all that its figures need, and whether its dust can be told from none."""

from collections.abc import Iterator

from ...language.figures import apart_from, as_recorded, fixed
from ...language.phrases import listed, one_of
from ...language.translation import tr
from ...metrology.quantity import exceeds
from ..figures import Figures, RunFigures
from ..findings import Finding, finding
from ..records import Records, Run
from ..vocabulary import MEDIA
from ..wording import kind_name

_METER_COLUMNS = ("meter_start_m3", "meter_end_m3", "meter_temperature_c", "meter_pressure_hpa")
# Appendix 1 has 0.4 to 2.2 m³/h. A volume in litres gives hundreds.
_LARGEST_FLOW_M3_H = 30
# Ours. Burnt in air, wood and coal leave 18 to 21 % of the two together, and oil 15 % at least.
_LEAST_O2_AND_CO2_PCT, _MOST_O2_AND_CO2_PCT = 14, 23


def check_runs(records: Records, figures: Figures) -> Iterator[Finding]:
    for result in figures.runs.values():
        yield from _inputs(records, result)
        yield from _flow(result)
        yield from _o2_and_co2(result.run)
        yield from _media(records, result.run)
        yield from _positions(records, result.run)
        yield from _shared_rinses(records, result, figures)
        yield from _detection(records, result)


def _inputs(records: Records, result: RunFigures) -> Iterator[Finding]:
    run = result.run
    if not records.is_metered(run):
        return
    if result.gas.volume_stp_m3 is None:
        if run.volume_stp_m3 is None and (lacking := run.lacks(*_METER_COLUMNS)):
            fact = tr("{run} has no sampled volume.", run=run.run)
            advice = tr(
                "Give {column}, or {others}.", column="volume_stp_m3", others=listed(lacking)
            )
        else:
            fact = tr("{run} has a sampled volume of 0 m³.", run=run.run)
            advice = tr("Check the meter’s readings.")
        yield finding("volume-missing", "invalid", run, fact, advice)
    if records.measure != "mg_m3":
        return
    if run.diluted and result.gas.dilution_ratio is None:
        fact = tr("{run} sampled diluted gas, but the ratio is unknown.", run=run.run)
        others = listed(run.lacks("co2_pct", "tunnel_co2_pct", "ambient_co2_pct"))
        advice = tr("Give {column}, or {others}.", column="dilution_ratio", others=others)
        yield finding("dilution-missing", "invalid", run, fact, advice)
    reference_pct = records.campaign.reference_o2_pct
    if reference_pct is not None and run.o2_pct is None:
        fact = tr(
            "{run} has no O₂ and cannot be referred to {reference} %, so it is left out of the "
            "mean and not held against the limit.",
            run=run.run,
            reference=reference_pct,
        )
        yield finding("not-recorded", "note", run, fact, tr("Give {columns}.", columns="o2_pct"))


def _flow(result: RunFigures) -> Iterator[Finding]:
    flow_m3_h = result.flow_m3_h
    if flow_m3_h is not None and exceeds(flow_m3_h, _LARGEST_FLOW_M3_H):
        fact = tr(
            "{run} drew {flow} m³/h, more than a sampling pump can.",
            run=result.run.run,
            flow=fixed(flow_m3_h, 1),
        )
        yield finding(
            "implausible",
            "note",
            result.run,
            fact,
            tr("Check that its volume is in m³, not in litres."),
        )


def _o2_and_co2(run: Run) -> Iterator[Finding]:
    if run.o2_pct is None or run.co2_pct is None:
        return
    if not _LEAST_O2_AND_CO2_PCT <= run.o2_pct + run.co2_pct <= _MOST_O2_AND_CO2_PCT:
        fact = tr(
            "{run} has {o2} % O₂ and {co2} % CO₂. A solid fuel leaves about 20 % of both together.",
            run=run.run,
            o2=as_recorded(run.o2_pct),
            co2=as_recorded(run.co2_pct),
        )
        advice = tr("Check that both are of the dry, undiluted gas.")
        yield finding("implausible", "note", run, fact, advice)


def _media(records: Records, run: Run) -> Iterator[Finding]:
    rules, advice = records.method.sampling, tr("Name the run beside each of its items.")
    kinds = {item.kind for item in records.items_of(run, "sample")}
    if kinds.isdisjoint(MEDIA):
        fact = tr("No filter or sleeve serves {run}.", run=run.run)
        yield finding("weighing-missing", "invalid", run, fact, advice)
    elif rules.other_media and kinds.issuperset(rules.other_media):
        pass
    elif lacking := [kind for kind in rules.media if kind not in kinds]:
        fact = tr(
            "{run} was sampled without {lacking}; the method has {media}.",
            run=run.run,
            lacking=one_of(map(kind_name, lacking)),
            media=listed(map(kind_name, rules.media)),
        )
        # The dust on a weighed probe is part of the result.
        yield finding(
            "media-missing", "deviation" if "probe" in lacking else "note", run, fact, advice
        )
    if rules.rinse_required and "rinse" not in kinds:
        fact = tr(
            "No rinse serves {run}; the method requires one. Dust that stayed in the probe is "
            "left out, so the result may be low.",
            run=run.run,
        )
        yield finding("rinse-missing", "deviation", run, fact, advice)


def _positions(records: Records, run: Run) -> Iterator[Finding]:
    needed = dict.fromkeys(
        position for some in records.method.fractions.values() for position in some
    )
    rules = records.method.sampling
    for position in {
        **dict.fromkeys(rules.positions if rules.positions_required else ()),
        **needed,
    }:
        if not records.filters_at(run, position):
            fact = tr(
                "{run} has no filter at the position {position}.", run=run.run, position=position
            )
            advice = tr("Give each of its filters its position.")
            if position in needed:
                yield finding("weighing-missing", "invalid", run, fact, advice)
            else:
                yield finding("media-missing", "deviation", run, fact, advice)


def _shared_rinses(records: Records, result: RunFigures, figures: Figures) -> Iterator[Finding]:
    for rinse in records.items_of(result.run, "sample"):
        if rinse.kind != "rinse" or result.dust_mg is None:
            continue
        if unknown := [name for name in rinse.runs if figures.runs[name].media_mg is None]:
            fact = tr(
                "Rinse {rinse} also serves {others}, whose load is unknown and counts as zero, "
                "so {run} may carry too much of it.",
                rinse=rinse.item,
                others=listed(unknown),
                run=result.run.run,
            )
            advice = tr("Add the missing weighings.")
            yield finding("rinse-share-estimated", "note", result.run, fact, advice)


def _detection(records: Records, result: RunFigures) -> Iterator[Finding]:
    dust, factor = result.reported.dust_mg, records.method.masses.detection_factor
    if dust is not None and exceeds(limit_mg := float(factor) * dust.std_dev, dust.nominal_value):
        fact = tr(
            "{run} collected {dust} mg, under the detection limit of {limit} mg ({factor} times "
            "its standard uncertainty).",
            run=result.run.run,
            dust=apart_from(dust.nominal_value, limit_mg, 3),
            limit=fixed(limit_mg, 3),
            factor=factor,
        )
        advice = tr("Sample more gas to tell it from zero.")
        yield finding("below-detection-limit", "note", result.run, fact, advice)
