"""Do the work of `dustledger process`, from a campaign folder to the files of its draft."""

from datetime import datetime
from pathlib import Path

from ..exports.atomic_write import check_writable
from ..exports.results import Results
from ..importers.campaign_folder import CampaignFolder
from ..lab.intake import Receipt, store_campaign
from ..lab.integrity.checkpoints import write_checkpoint
from ..models.database import Database, is_lab, make_lab_folder
from ..pdf.rendering import load_weasyprint
from .position import LedgerPosition
from .progress import announce
from .server.embedded import embedded_prefect


def process_folder(
    folder: CampaignFolder, lab: Path, out: Path, by: str, reason: str | None, now: datetime
) -> Results:
    """Store a campaign folder in the lab, run the campaign flow, and return its results."""
    # Every check that could refuse the job comes before anything is stored.
    lab, out = lab.resolve(), out.resolve()
    check_writable(lab)
    check_writable(out)
    load_weasyprint()

    # The records are safe before Prefect starts, and the flows read them from the ledger.
    if not is_lab(lab):
        make_lab_folder(lab)
        announce(f"Making a new lab in {lab}")
    receipt = store_campaign(Database(lab, create=True), folder, by, reason, now)
    write_checkpoint(Database(lab), now)
    announce(_describe_receipt(receipt))
    position = LedgerPosition(lab=lab, campaign=folder.records.campaign.id, event=receipt.head.seq)
    announce("Starting the flows")
    with embedded_prefect(lab):
        from .campaign import process_campaign

        return process_campaign(position, out, now).results


def _describe_receipt(receipt: Receipt) -> str:
    counts = [f"{count} {verb}" for verb, count in receipt.counts.items()]
    summary = f"Records in the ledger: {', '.join(counts) or 'nothing new'}"
    return "\n  ".join([summary, *receipt.corrections])
