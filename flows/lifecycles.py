"""One flow for each lifecycle, and one task for each step of its batch."""

from prefect import flow, task
from prefect.cache_policies import NO_CACHE

from ..methods.findings import Finding
from ..methods.vocabulary import Action
from .batch import Batch, Bookmark

_TASK_NAMES: dict[Action, str] = {
    "bake": "bake_out",
    "evaporate": "evaporate_rinse",
    "tare": "weigh",
    "fresh": "weigh",
    "gross": "weigh",
}


@flow(name="preparation", flow_run_name="{bookmark.campaign} preparation")
def prepare(bookmark: Bookmark) -> list[Finding]:
    """Filters and sleeves, from the package to their tare."""
    batch = Batch(bookmark, "preparation")
    return _go_through(batch, "bake", "desiccate", "acclimatise", "tare")


@flow(name="cutting-and-freezing", flow_run_name="{bookmark.campaign} cutting and freezing")
def cut_and_freeze(bookmark: Bookmark) -> list[Finding]:
    """150 mm filters and their pieces, in the half hour after sampling."""
    batch = Batch(bookmark, "cutting")
    return _go_through(batch, "fresh", "cut", "freeze")


@flow(name="recovery", flow_run_name="{bookmark.campaign} recovery")
def recover(bookmark: Bookmark) -> list[Finding]:
    """Loaded filters, sleeves and the rests of cut filters, from sampling to their gross."""
    batch = Batch(bookmark, "recovery")
    return _go_through(batch, "dry", "desiccate", "gross", "freeze")


@flow(name="rinse-evaporation", flow_run_name="{bookmark.campaign} rinse evaporation")
def evaporate_rinses(bookmark: Bookmark) -> list[Finding]:
    """The containers that take the probe's washings."""
    batch = Batch(bookmark, "rinse")
    return _go_through(batch, "tare", "evaporate", "desiccate", "gross")


def _go_through(batch: Batch, *usual: Action) -> list[Finding]:
    """Run a task for each usual step that the method has, and then for any that it adds."""
    findings = []
    for action in dict.fromkeys([*usual, *batch.actions]):
        if action in batch.actions:
            name = _TASK_NAMES.get(action, action)
            run_name = f"weigh {action}" if name == "weigh" else name
            findings += _step.with_options(name=name, task_run_name=run_name)(batch, action)
    return findings


@task(cache_policy=NO_CACHE)
def _step(batch: Batch, action: Action) -> list[Finding]:
    return batch.review(action)
