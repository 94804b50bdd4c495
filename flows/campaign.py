"""The campaign as a whole: its lifecycles, its evaluation, and its papers."""

from datetime import datetime

from prefect import flow

from ..language.phrases import capitalised
from ..methods.wording import count_of_items, lifecycle_name
from .batch import Batch, LedgerPosition
from .documents import Outcome, draft_report, equipment_doubts, evaluate, print_labels, tabulate
from .lifecycles import FLOWS
from .progress import announce


@flow(name="campaign", flow_run_name="{bookmark.campaign}")
def process_campaign(bookmark: LedgerPosition, now: datetime) -> Outcome:
    """From the records in the ledger to a draft report."""
    findings = []
    for lifecycle, lifecycle_flow in FLOWS.items():
        if size := Batch.whole(bookmark, lifecycle).size:
            announce(f"{capitalised(lifecycle_name(lifecycle))}: {count_of_items(size)}")
            findings += lifecycle_flow(bookmark)
    outcome = evaluate(bookmark, findings)
    doubts = equipment_doubts(bookmark)
    # The command line speaks English, whatever the report does.
    for doubt in equipment_doubts(bookmark, "en") if doubts else ():
        announce(f"In doubt: {doubt}")
    outcome.files = {
        "report.pdf": draft_report(bookmark, outcome, doubts, now),
        "labels.pdf": print_labels(bookmark),
        **tabulate(bookmark, outcome),
    }
    return outcome
