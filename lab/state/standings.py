"""Keep the standings table, which the lists and the board read, in step with the events."""

from collections.abc import Iterable

from sqlalchemy import Connection, bindparam, delete, insert

from ...models.ledger import format_timestamp
from ...models.tables import StandingRow
from .stored_campaign import StoredCampaign
from .tracked_item import TrackedItem

_REMOVE = delete(StandingRow).where(StandingRow.code == bindparam("stale"))
_ADD = insert(StandingRow)


def refresh(connection: Connection, stored: StoredCampaign, items: Iterable[str]) -> None:
    """Rewrite the standings rows of these items."""
    if rows := [standing_row(stored, item) for item in items]:
        connection.execute(_REMOVE, [{"stale": row["code"]} for row in rows])
        connection.execute(_ADD, rows)


def standing_row(stored: StoredCampaign, name: str) -> dict[str, str | None]:
    """Return an item's standings row, which says where it is and what it is due for."""
    tracked = TrackedItem.of(stored, name) if name in stored.records.item else None
    due, whereabouts = tracked.due if tracked else None, stored.history(name).whereabouts
    return {
        "code": stored.codes[name],
        "what": f"{tracked.item.role} {tracked.item.kind}" if tracked else "",
        "holder": tracked.item.holder if tracked else None,
        "state": whereabouts.state,
        "place": whereabouts.place,
        "tray": whereabouts.tray,
        "slot": whereabouts.place if whereabouts.state == "frozen" else None,
        "keep_until": whereabouts.keep_until,
        "task": due.task if due else None,
        "not_before": format_timestamp(due.not_before) if due and due.not_before else None,
        "not_after": format_timestamp(due.not_after) if due and due.not_after else None,
    }
