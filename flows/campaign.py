"""The campaign flow takes a campaign from its records in the ledger to a draft report."""

from datetime import datetime
from pathlib import Path

from prefect import flow

from ..language.phrases import capitalised
from ..methods.wording import count_of_items, lifecycle_name
from .documents import Draft, make_labels, prepare_draft, save_draft
from .lifecycles import FLOWS
from .position import LedgerPosition, campaign_at
from .progress import announce


@flow(name="campaign", flow_run_name="{position.campaign}")
def process_campaign(position: LedgerPosition, out: Path, now: datetime) -> Draft:
    """Run each lifecycle that has items, and write the report, labels and results to `out`."""
    stored, findings = campaign_at(position), []
    routes = [stored.routes[item] for item in stored.records.items]
    for lifecycle, lifecycle_flow in FLOWS.items():
        if count := sum(any(s.lifecycle == lifecycle for s in r.route_steps) for r in routes):
            announce(f"{capitalised(lifecycle_name(lifecycle))}: {count_of_items(count)}")
            findings += lifecycle_flow(position)
    draft = Draft(position.lab, stored, findings)
    prepare_draft(draft, now)
    make_labels(draft)
    save_draft(draft, out)
    return draft
