"""Cutting divides a loaded 150 mm filter into pieces, for weighing and for chemical analysis."""

from prefect import flow

from ..methods.findings import Finding
from .bench_batch import open_batch
from .position import LedgerPosition
from .steps import cut, freeze, run_other_step, weigh


@flow(name="cutting-and-freezing", flow_run_name="{position.campaign} cutting{position.suffix}")
def cut_and_freeze(position: LedgerPosition) -> list[Finding]:
    """Weigh a filter fresh after sampling, cut it, weigh its pieces, and freeze the small ones."""
    with open_batch(position, "cutting") as batch:
        for step in batch.steps():
            match step.action:
                case "fresh":
                    weigh(batch, step)
                case "cut":
                    cut(batch, step)
                case "freeze":
                    freeze(batch, step)
                case _:
                    run_other_step(batch, step)
        return batch.findings
