"""Rinse evaporation finds the dust that was washed out of the probe."""

from prefect import flow

from ..methods.findings import Finding
from .bench_batch import open_batch
from .position import LedgerPosition
from .steps import desiccate, evaporate_rinse, run_other_step, weigh


@flow(name="rinse-evaporation", flow_run_name="{position.campaign} rinse{position.suffix}")
def evaporate_rinses(position: LedgerPosition) -> list[Finding]:
    """Tare each rinse's container, evaporate the solvent, and weigh what is left."""
    with open_batch(position, "rinse") as batch:
        for step in batch.steps():
            match step.action:
                case "tare" | "gross":
                    weigh(batch, step)
                case "evaporate":
                    evaporate_rinse(batch, step)
                case "desiccate":
                    desiccate(batch, step)
                case _:
                    run_other_step(batch, step)
        return batch.findings
