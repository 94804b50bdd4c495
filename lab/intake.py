"""Storing a campaign folder: all of it or none, nothing twice, and no change without a reason."""

import hashlib
from collections import Counter
from dataclasses import dataclass, replace
from datetime import datetime

from sqlalchemy import insert, select

from ..errors import InputError
from ..methods.records import Records
from ..models.database import Database
from ..models.ledger import Head, Writer
from ..models.tables import CodeRow, FileRow
from ..schemas.folder import CampaignFolder
from .campaigns import StoredCampaign, replay
from .changes import changes_between
from .codes import candidate_codes
from .entries import entries_of


@dataclass(frozen=True)
class Receipt:
    counts: Counter[str]
    head: Head
    corrections: tuple[str, ...] = ()


def store_campaign(
    database: Database, folder: CampaignFolder, by: str, reason: str | None, now: datetime
) -> Receipt:
    campaign, reason = folder.records.campaign.id, (reason or "").strip() or None
    with database.writing() as connection:
        writer, stored = Writer(connection, by, now), replay(connection, campaign)
        records = _under_its_method(folder, stored)
        changes = changes_between(list(stored.entries.values()), list(entries_of(records)))
        if not changes:
            return Receipt(Counter(), stored.head)
        zone = records.campaign.zone
        corrections = tuple(change.describe(zone) for change in changes if change.old)
        if corrections and reason is None:
            raise _refusal(campaign, corrections)
        for name, content in folder.files.items():
            _keep_file(writer, campaign, name, content)
        for change in changes:
            entry = change.entry
            writer.append(
                campaign,
                (entry.kind, change.verb),
                entry.subject,
                {} if change.verb == "withdrawn" else entry.body,
                happened_at=entry.time,
                replaces=change.old.seq if change.old else None,
                reason=reason,
            )
        _issue_codes(writer, records, stored)
    return Receipt(Counter(change.verb for change in changes), writer.head, corrections)


def _under_its_method(folder: CampaignFolder, stored: StoredCampaign) -> Records:
    """A campaign keeps the definition that it began under, whatever a later release ships."""
    records = folder.records
    if (
        stored.entries
        and not folder.defines_method
        and stored.records.method.id == records.method.id
    ):
        return replace(records, method=stored.records.method)
    return records


def _refusal(campaign: str, corrections: tuple[str, ...]) -> InputError:
    return InputError(
        "\n  ".join([f"The files change stored records of {campaign}:", *corrections])
        + '\nIf that is meant, run again with --reason "why". The old values will stay in the '
        "ledger. If this is another campaign, give it an id of its own."
    )


def _keep_file(writer: Writer, campaign: str, name: str, content: bytes) -> None:
    sha256 = hashlib.sha256(content).hexdigest()
    if writer.connection.scalar(select(FileRow.sha256).where(FileRow.sha256 == sha256)) is None:
        writer.connection.execute(insert(FileRow), {"sha256": sha256, "content": content})
    writer.append(campaign, ("file", "received"), name, {"sha256": sha256})


def _issue_codes(writer: Writer, records: Records, stored: StoredCampaign) -> None:
    connection, campaign = writer.connection, records.campaign.id
    for item in records.items:
        if item.item not in stored.codes:
            code = next(
                code
                for code in candidate_codes(campaign, item.item, item.kind)
                if connection.scalar(select(CodeRow.code).where(CodeRow.code == code)) is None
            )
            row = {"code": code, "campaign": campaign, "item": item.item}
            connection.execute(insert(CodeRow), row)
            writer.append(campaign, ("code", "issued"), item.item, {"code": code})
