"""Storing a campaign that was made of a lab's own sheet, unless the lab has that sheet already."""

from datetime import datetime

from sqlalchemy import Connection

from ..methods.campaign import Source
from ..models import ledger
from ..models.database import Database
from ..models.tables import EventRow
from ..schemas.own.importing import Imported
from .campaigns import replay
from .checkpoints import write_checkpoint
from .intake import store_within


def store_import(
    database: Database, made: Imported, by: str, reason: str | None, now: datetime
) -> tuple[str, bool]:
    """Gives the campaign that holds it, and whether anything was stored.

    With a reason, and under the same id, the same file corrects what another mapping made of it.
    """
    campaign = made.folder.records.campaign
    with database.writing() as connection:
        holder = _made_of(connection, campaign.sources[0])
        if holder is not None and (holder != campaign.id or reason is None):
            return holder, False
        receipt = store_within(connection, made.folder, by, reason, now)
    write_checkpoint(database, now)
    return campaign.id, bool(receipt.counts)


def _made_of(connection: Connection, source: Source) -> str | None:
    received = (EventRow.kind == "file", EventRow.body.contains(source.sha256))
    for campaign in ledger.campaign_ids(connection, *received):
        first = replay(connection, campaign).records.campaign.sources[:1]
        if any((one.sha256, one.sheet) == (source.sha256, source.sheet) for one in first):
            return campaign
    return None
