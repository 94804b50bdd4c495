"""The outbox lets the bench wake the flows without waiting. It has a row for each open batch."""

from collections.abc import Iterable
from datetime import datetime
from typing import NamedTuple

from sqlalchemy import ColumnElement, Connection, and_, bindparam, delete, insert, select, update

from ...models.ledger import format_timestamp
from ...models.tables import OutboxRow
from .stored_campaign import StoredCampaign

# This sorts before every timestamp, whatever the clock has been set to.
AT_ONCE = "0"
_OPEN_BATCHES = select(OutboxRow.batch).where(OutboxRow.campaign == bindparam("of"))
_WAKE = update(OutboxRow).where(OutboxRow.campaign == bindparam("of"))


class OutboxEntry(NamedTuple):
    """An outbox entry names a batch whose flow has not ended, and says when to wake that flow."""

    campaign: str
    batch: str
    event: int
    wake_at: str | None
    flow_run: str | None
    # This is the progress that the flow run last reported, as JSON.
    reported: str | None

    @property
    def lock(self) -> str:
        """Return the name of the lock that the batch's flow run holds while it is alive."""
        return lock_name(self.campaign, self.batch)

    @property
    def row_filter(self) -> ColumnElement[bool]:
        """Return the SQL condition that selects this entry's row."""
        return and_(OutboxRow.campaign == self.campaign, OutboxRow.batch == self.batch)


_COLUMNS = [getattr(OutboxRow, name) for name in OutboxEntry._fields]
_ENTRIES = select(*_COLUMNS).order_by(OutboxRow.event)


def lock_name(campaign: str, batch: str) -> str:
    """Return the name of the lock that a batch's flow run holds while it is alive."""
    return f"batch {batch} of {campaign}"


def wake(connection: Connection, stored: StoredCampaign, worked_on: Iterable[str] = ()) -> None:
    """Mark all open batches of the campaign as due now, and add entries for new ones.

    All are woken, because a run's end or another batch's control may concern any of them.
    """
    campaign = stored.records.campaign.id
    values = {"event": stored.head.seq, "wake_at": AT_ONCE}
    connection.execute(_WAKE, {"of": campaign, **values})
    if batches := set(worked_on):
        for batch in batches - set(connection.scalars(_OPEN_BATCHES, {"of": campaign})):
            connection.execute(insert(OutboxRow), {"campaign": campaign, "batch": batch, **values})


def list_entries(connection: Connection, due_by: datetime | None = None) -> list[OutboxEntry]:
    """Return all entries, or only those due by a time, in the order of their last events."""
    query = (
        _ENTRIES
        if due_by is None
        else _ENTRIES.where(OutboxRow.wake_at <= format_timestamp(due_by))
    )
    return [OutboxEntry._make(row) for row in connection.execute(query)]


def find_entry(connection: Connection, campaign: str, batch: str) -> OutboxEntry | None:
    """Return a batch's entry, or None if the batch is not open."""
    query = _ENTRIES.where(OutboxRow.campaign == campaign, OutboxRow.batch == batch)
    row = connection.execute(query).first()
    return None if row is None else OutboxEntry._make(row)


def update_entry(connection: Connection, entry: OutboxEntry, **values: str | None) -> None:
    """Set columns of an entry's row."""
    connection.execute(update(OutboxRow).where(entry.row_filter).values(values))


def sleep(connection: Connection, entry: OutboxEntry, until: datetime | None) -> None:
    """Set when to wake the batch next, unless the bench has touched it in the meantime."""
    unchanged = update(OutboxRow).where(entry.row_filter, OutboxRow.event == entry.event)
    connection.execute(unchanged.values(wake_at=until and format_timestamp(until)))


def close(connection: Connection, entry: OutboxEntry) -> None:
    """Remove a batch's entry, unless the bench has touched the batch in the meantime."""
    connection.execute(delete(OutboxRow).where(entry.row_filter, OutboxRow.event == entry.event))
