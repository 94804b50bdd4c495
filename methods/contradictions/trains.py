"""This module compares the runs' sampling trains, to find samples with no run or the wrong one."""

from collections import defaultdict
from collections.abc import Iterator

from ...language.figures import fixed
from ...language.phrases import join_and
from ...language.translation import tr
from ..records import Item, Records, Run
from ..routes.plausibility import lowest_net_mg
from ..vocabulary import MEDIA
from .anomalies import Anomaly, likely_cause, value_key

# A sample is loaded if it gained this many times the loss that weighing explains.
_LOADED_NOISE = 4

# A place is an item's kind and its position in the sampling train.
_Place = tuple[str, str | None]


def check_trains(records: Records, nets: dict[Item, float]) -> Iterator[Anomaly]:
    """Yield an anomaly for a loaded sample without a run, or a run with another run's item."""
    ended = [run for run in records.runs if run.has_ended]
    served: defaultdict[_Place, dict[str, list[str]]] = defaultdict(dict)
    for run in ended:
        for item in records.items_of(run, "sample"):
            served[item.kind, item.position].setdefault(run.run, []).append(item.item)
    for item, net_mg in nets.items() if ended else ():
        has_no_run = item.role == "sample" and not item.parent and not item.runs
        if has_no_run and net_mg > -_LOADED_NOISE * lowest_net_mg(records, item):
            yield _report_no_run(item, net_mg, len(served[item.kind, item.position]) < len(ended))
    for (kind, _), items_by_run in served.items():
        doubled = [name for name, items in items_by_run.items() if items[1:]]
        empty = [run for run in ended if run.run not in items_by_run]
        if kind in MEDIA and len(doubled) == 1 and len(empty) == 1:
            yield _report_doubled(records.run[doubled[0]], items_by_run[doubled[0]], empty[0])


def _report_no_run(item: Item, net_mg: float, a_run_lacks_one: bool) -> Anomaly:
    mass = fixed(net_mg, 2)
    fact = tr("{item} carries {mass} mg of dust, but belongs to no run.", item=item.item, mass=mass)
    cause = likely_cause(tr("an empty cell under {column}", column="runs"))
    return Anomaly(item, value_key(item, "runs", "none"), a_run_lacks_one, fact, cause)


def _report_doubled(run: Run, items: list[str], empty: Run) -> Anomaly:
    fact = tr(
        "{run} has {items} at the same position in its sampling train, where {other} has no item.",
        run=run.run,
        items=join_and(items),
        other=empty.run,
    )
    cause = likely_cause(tr("an item of {other} entered for {run}", other=empty.run, run=run.run))
    return Anomaly(run, value_key(run, "items", "+".join(sorted(items))), True, fact, cause)
