"""One flow for each lifecycle, and one task for each step of its batch.

The same flows serve records from files, and follow a batch of the bench as it goes.
"""

from prefect import Flow, flow, get_run_logger, task
from prefect.cache_policies import NO_CACHE

from ..lab.views.progress import BatchStep
from ..language.phrases import join_and
from ..methods.findings import Finding
from ..methods.vocabulary import Action, Lifecycle
from ..methods.wording import step_name
from .batch import Batch, LedgerPosition
from .live_batch import live_batch

_TASK_NAMES: dict[Action, str] = {
    "bake": "bake_out",
    "evaporate": "evaporate_rinse",
    "tare": "weigh",
    "fresh": "weigh",
    "gross": "weigh",
}


@flow(name="preparation", flow_run_name="{bookmark.campaign} preparation{bookmark.suffix}")
def prepare(bookmark: LedgerPosition) -> list[Finding]:
    """Filters and sleeves: bake-out, desiccation, acclimatisation where asked for, and the tare."""
    return _go_through(bookmark, "preparation")


@flow(name="cutting-and-freezing", flow_run_name="{bookmark.campaign} cutting{bookmark.suffix}")
def cut_and_freeze(bookmark: LedgerPosition) -> list[Finding]:
    """150 mm filters in the half hour after sampling: weigh, cut, weigh the pieces, and freeze."""
    return _go_through(bookmark, "cutting")


@flow(name="recovery", flow_run_name="{bookmark.campaign} recovery{bookmark.suffix}")
def recover(bookmark: LedgerPosition) -> list[Finding]:
    """Loaded filters, sleeves and the rests of cut filters: drying, desiccation and the gross."""
    return _go_through(bookmark, "recovery")


@flow(name="rinse-evaporation", flow_run_name="{bookmark.campaign} rinse{bookmark.suffix}")
def evaporate_rinses(bookmark: LedgerPosition) -> list[Finding]:
    """The containers for the probe's washings: tare, evaporation, desiccation and the gross."""
    return _go_through(bookmark, "rinse")


FLOWS: dict[Lifecycle, Flow[[LedgerPosition], list[Finding]]] = {
    "preparation": prepare,
    "cutting": cut_and_freeze,
    "recovery": recover,
    "rinse": evaporate_rinses,
}


def _go_through(bookmark: LedgerPosition, lifecycle: Lifecycle) -> list[Finding]:
    if bookmark.batch is None:
        return _step_by_step(Batch.whole(bookmark, lifecycle))
    with live_batch(bookmark) as batch:
        return _step_by_step(batch)


def _step_by_step(batch: Batch) -> list[Finding]:
    """The steps and their order are the method's."""
    findings = []
    for step in batch.stops:
        if batch.reach(step):
            name = _TASK_NAMES.get(step.action, step.action)
            run_name = f"weigh {step}" if name == "weigh" else name
            findings += _step.with_options(name=name, task_run_name=run_name)(batch, step)
    batch.finish()
    return findings


@task(cache_policy=NO_CACHE)
def _step(batch: Batch, step: BatchStep) -> list[Finding]:
    findings = batch.review(step)
    items = join_and(trail.item.item for trail, _ in batch.stops[step])
    lines = [f"{found.severity}: {found.message}" for found in findings] or ["No finding."]
    get_run_logger().info("%s of %s:\n%s", step_name(step.action), items, "\n".join(lines))
    return findings
