"""This module varies synthetic campaigns as real runs vary, and plants typing slips in them."""

from dataclasses import replace
from decimal import Decimal

from dustledger.methods.evaluation import evaluate
from dustledger.methods.routes.item_route import ItemRoutes
from dustledger.methods.routes.plausibility import mean_mg

# These are the standard deviations of the logarithm of a run's dust, of each item's dust on top of
# that, and of a rinse's dust.
RUN_SCATTER, ITEM_SCATTER, RINSE_SCATTER = 0.25, 0.15, 0.5
# This is the standard deviation of the logarithm of a run's volume.
VOLUME_SCATTER = 0.08


def varied(records, chance):
    """Return an example with other loads, and with meter readings in place of given volumes."""
    of_runs = {run: chance.lognormvariate(0, RUN_SCATTER) for run in records.run}
    trails, has_pile = ItemRoutes(records), any(item.role == "pile" for item in records.items)
    for item in records.items:
        if item.role == "sample" and not item.parent:
            own = chance.lognormvariate(0, RINSE_SCATTER if item.kind == "rinse" else ITEM_SCATTER)
            leader = records.run[item.runs[0]].parallel_to or item.runs[0]
            tare_mg = mean_mg(trails[item], "tare")
            net_mg = (mean_mg(trails[item], "gross") or mean_mg(trails[item], "fresh")) - tare_mg
            # The tare moves, so that a cut filter's pieces still add up.
            by_mg = Decimal(f"{net_mg * (1 - own * of_runs[leader]):.2f}")
            if not (has_pile and item.position):
                records = with_readings(records, item.item, "tare", lambda mg, by=by_mg: mg + by)
    runs = (_metered(run, number, chance) for number, run in enumerate(records.runs))
    return replace(records, runs=tuple(runs))


def _metered(run, number, chance):
    if run.volume_stp_m3 is not None:
        celsius, hpa = Decimal(chance.randint(150, 300)) / 10, Decimal(chance.randint(975, 995))
        m3 = run.volume_stp_m3 * Decimal("1013.25") / hpa * (1 + celsius / Decimal("273.15"))
        m3 *= Decimal(chance.lognormvariate(0, VOLUME_SCATTER))
        start_m3 = Decimal("412.318") + 3 * number
        run = replace(
            run,
            volume_stp_m3=None,
            meter_start_m3=start_m3,
            meter_end_m3=round(start_m3 + m3, 4),
            meter_temperature_c=celsius,
            meter_pressure_hpa=hpa,
            barometer_hpa=hpa + 5,
        )
    # With a velocity, the isokinetic rate would catch many slips first.
    return replace(run, velocity_m_s=None)


def with_readings(records, item, stage, change):
    weighings = (
        replace(w, readings_mg=tuple(map(change, w.readings_mg)))
        if item in (None, w.item) and stage in (None, w.stage)
        else w
        for w in records.weighings
    )
    return replace(records, weighings=tuple(weighings))


def _in_runs(every_run, **changes):
    def plant(records, chance):
        able = [run for run in records.runs if not run.missing(*changes)]
        chosen = able if every_run else chance.sample(able, min(1, len(able)))
        runs = (
            replace(run, **{name: how(run) for name, how in changes.items()})
            if run in chosen
            else run
            for run in records.runs
        )
        return replace(records, runs=tuple(runs))

    return plant


def _times(column, factor):
    return {column: lambda run: getattr(run, column) * Decimal(factor)}


def _on_a_gross(
    change, kinds=("filter", "sleeve", "probe", "piece", "precipitator"), role="sample"
):
    def plant(records, chance):
        weighed = {w.item for w in records.weighings if w.stage == "gross"}
        items = [
            i for i in records.items if i.item in weighed and i.kind in kinds and i.role == role
        ]
        return (
            with_readings(records, chance.choice(items).item, "gross", change) if items else records
        )

    return plant


def _exchanged(mg):
    """Swap the tens and the units, as in 41897.75 for 41879.75."""
    return mg + 9 * (int(mg) % 10 - int(mg) // 10 % 10)


def _swap(records, chance):
    weighed = sorted({w.item for w in records.weighings if w.stage == "gross"})
    samples = [records.item[name] for name in weighed if records.item[name].role == "sample"]
    first = chance.choice(samples)
    others = [i.item for i in samples if i.kind == first.kind and i.runs != first.runs]
    if not others:
        return records
    second = chance.choice(others)
    other = {first.item: second, second: first.item}
    weighings = (
        replace(w, item=other.get(w.item, w.item)) if w.stage == "gross" else w
        for w in records.weighings
    )
    return replace(records, weighings=tuple(weighings))


_FAHRENHEIT = {"meter_temperature_c": lambda run: run.meter_temperature_c * Decimal("1.8") + 32}
_TENFOLD = {"meter_end_m3": lambda run: 10 * run.meter_end_m3 - 9 * run.meter_start_m3}
SLIPS = {
    "Meter readings in litres": _in_runs(
        True, **_times("meter_start_m3", 1000), **_times("meter_end_m3", 1000)
    ),
    "A tenfold volume in one run": _in_runs(False, **_TENFOLD),
    "A meter reading 1 m³ high": _in_runs(False, meter_end_m3=lambda run: run.meter_end_m3 + 1),
    "Meter pressure in mmHg": _in_runs(True, **_times("meter_pressure_hpa", "0.75")),
    "Meter temperature in °F": _in_runs(True, **_FAHRENHEIT),
    "One O₂ 4 vol-% low": _in_runs(False, o2_pct=lambda run: run.o2_pct - 4),
    "A tenfold fuel mass in one run": _in_runs(False, **_times("fuel_dry_kg", 10)),
    "All masses in g": lambda records, _: with_readings(records, None, None, lambda mg: mg / 1000),
    "A rinse 100 mg high": _on_a_gross(lambda mg: mg + 100, ["rinse"]),
    "A control 10 mg high": _on_a_gross(lambda mg: mg + 10, role="control"),
    "A sample 100 mg high": _on_a_gross(lambda mg: mg + 100),
    "A sample 10 mg high": _on_a_gross(lambda mg: mg + 10),
    "Two digits of a gross exchanged": _on_a_gross(_exchanged, ["filter", "sleeve", "rinse"]),
    "The gross of two items swapped": _swap,
}


def alarm(evaluation, before=None):
    """Say what the first page newly shows: "withheld", "noted", or None.

    A slip that voids a run counts as withheld only if the mean of the others is right.
    """
    earlier = set(before.findings if before else ())
    known = {(found.code, found.severity, found.subject) for found in earlier}
    new = [f for f in evaluation.findings if (f.code, f.severity, f.subject) not in known]
    if any(found in evaluation.contradictions for found in new):
        return "withheld"
    if before is not None and any(found.severity == "invalid" for found in new):
        kept = evaluation.counted_runs.items()
        if not any(moved(before.counted_runs[run], result) for run, result in kept):
            return "withheld"
    noted = (f for f in new if f.code == "implausible" or (before and f.severity != "note"))
    return "noted" if any(noted) else None


def moved(right, found):
    return found is None or abs(found.nominal_value / right.nominal_value - 1) > 0.05


def trial(example, chance):
    """Give the alarm for each slip that voids a run of a varied example or moves its mean 5 %."""
    records = varied(example, chance)
    clean, outcomes = evaluate(records), {}
    for name, plant in SLIPS.items():
        if (spoilt := plant(records, chance)) != records:
            found = evaluate(spoilt)
            if moved(clean.mean.value, found.mean.value) or found.counted_runs.keys() != (
                clean.counted_runs.keys()
            ):
                outcomes[name] = alarm(found, clean)
    return outcomes
