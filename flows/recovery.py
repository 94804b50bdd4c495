"""Recovery finds the mass of filters and sleeves after sampling."""

from prefect import flow

from ..methods.findings import Finding
from .bench_batch import open_batch
from .position import LedgerPosition
from .steps import acclimatise, desiccate, dry, freeze, run_other_step, weigh


@flow(name="recovery", flow_run_name="{position.campaign} recovery{position.suffix}")
def recover(position: LedgerPosition) -> list[Finding]:
    """Take loaded filters, sleeves and the remainders of cut filters to an accepted gross."""
    with open_batch(position, "recovery") as batch:
        for step in batch.steps():
            match step.action:
                case "dry":
                    dry(batch, step)
                case "desiccate":
                    desiccate(batch, step)
                case "acclimatise":
                    acclimatise(batch, step)
                case "gross":
                    weigh(batch, step)
                case "freeze":
                    freeze(batch, step)
                case _:
                    run_other_step(batch, step)
        return batch.findings
