"""Preparation makes filters and sleeves ready for sampling."""

from prefect import flow

from ..methods.findings import Finding
from .bench_batch import open_batch
from .position import LedgerPosition
from .steps import acclimatise, bake_out, desiccate, run_other_step, weigh


@flow(name="preparation", flow_run_name="{position.campaign} preparation{position.suffix}")
def prepare(position: LedgerPosition) -> list[Finding]:
    """Take clean filters and sleeves from the oven to an accepted tare."""
    with open_batch(position, "preparation") as batch:
        for step in batch.steps():
            match step.action:
                case "bake":
                    bake_out(batch, step)
                case "desiccate":
                    desiccate(batch, step)
                case "acclimatise":
                    acclimatise(batch, step)
                case "tare":
                    weigh(batch, step)
                case _:
                    run_other_step(batch, step)
        return batch.findings
