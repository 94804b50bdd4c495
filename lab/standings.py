"""Keeping the table that lists and the board read in step with the events."""

from collections.abc import Iterable

from sqlalchemy import Connection, bindparam, delete, insert

from ..models.ledger import stamp
from ..models.tables import StandingRow
from .campaigns import StoredCampaign
from .held import Held
from .history import Whereabouts

_REMOVE = delete(StandingRow).where(StandingRow.code == bindparam("stale"))
_ADD = insert(StandingRow)


def refresh(connection: Connection, stored: StoredCampaign, items: Iterable[str]) -> None:
    rows = [_row(stored, item) for item in items]
    if rows:
        connection.execute(_REMOVE, [{"stale": row["code"]} for row in rows])
        connection.execute(_ADD, rows)


def whereabouts_cells(whereabouts: Whereabouts) -> dict[str, str | None]:
    return {
        "state": whereabouts.state,
        "place": whereabouts.place,
        "tray": whereabouts.tray,
        "slot": whereabouts.place if whereabouts.state == "frozen" else None,
        "keep_until": whereabouts.keep_until,
    }


def _row(stored: StoredCampaign, name: str) -> dict[str, str | None]:
    held = Held.of(stored, name) if name in stored.records.item else None
    due = held.due if held else None
    return {
        "code": stored.codes[name],
        "what": f"{held.item.role} {held.item.kind}" if held else "",
        "holder": held.item.holder if held else None,
        **whereabouts_cells(stored.history(name).whereabouts),
        "task": due.task if due else None,
        "not_before": stamp(due.not_before) if due and due.not_before else None,
        "not_after": stamp(due.not_after) if due and due.not_after else None,
    }
