"""Store a campaign imported from a lab's own spreadsheet, unless that sheet is stored already."""

from datetime import datetime

from sqlalchemy import Connection

from ..importers.spreadsheets.importing import ImportResult
from ..methods.campaign import Source
from ..models import ledger
from ..models.database import Database
from ..models.tables import EventRow
from .intake import store_in_transaction
from .integrity.checkpoints import write_checkpoint
from .state.stored_campaign import replay


def store_import(
    database: Database, imported: ImportResult, actor: str, reason: str | None, now: datetime
) -> tuple[str, bool]:
    """Store an imported sheet. Return the id of its campaign, and whether anything was stored.

    With a reason and the same campaign id, importing the file again corrects the earlier import,
    such as one made with another column mapping.
    """
    campaign = imported.folder.records.campaign
    with database.writing() as connection:
        existing_id = _find_campaign_from(connection, campaign.sources[0])
        if existing_id is not None and (existing_id != campaign.id or reason is None):
            return existing_id, False
        receipt = store_in_transaction(connection, imported.folder, actor, reason, now)
    write_checkpoint(database, now)
    return campaign.id, bool(receipt.counts)


def _find_campaign_from(connection: Connection, source: Source) -> str | None:
    received = (EventRow.kind == "file", EventRow.body.contains(source.sha256))
    for campaign in ledger.campaign_ids(connection, *received):
        first = replay(connection, campaign).records.campaign.sources[:1]
        if any((other.sha256, other.sheet) == (source.sha256, source.sheet) for other in first):
            return campaign
    return None
