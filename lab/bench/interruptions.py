"""Find out from the ledger whether an item has left the pan since one of its readings."""

import json

from sqlalchemy import bindparam, select

from ...language.translation import tr
from ...models.tables import EventRow
from ..state.history import ParsedEvent
from ..state.tracked_item import TrackedItem
from ..state.view import LabView

# Callers ask only about the last few minutes, so this reads just the end of the ledger.
_WEIGHED_SINCE = (
    select(EventRow.kind, EventRow.campaign, EventRow.subject, EventRow.body)
    .where(EventRow.seq > bindparam("after"), EventRow.kind.in_(("reading", "check")))
    .order_by(EventRow.seq)
)


def find_interruption(view: LabView, tracked: TrackedItem, reading: ParsedEvent) -> str | None:
    """Describe what has taken the item off the pan since this reading, or return None.

    A queried or voided weighing of another item counts too, because that item was on the pan.
    """
    balance, name = reading.body["balance"], reading.body["balance_name"]
    rows = view.connection.execute(_WEIGHED_SINCE, {"after": reading.seq}).all()
    for kind, campaign, subject, body in rows:
        if kind == "check" and subject == balance:
            return tr("A check weight has been on {balance} since.", balance=name)
        is_this_item = (campaign, subject) == (tracked.campaign, tracked.name)
        if kind == "reading" and not is_this_item and json.loads(body)["balance"] == balance:
            return tr("{item} has been weighed on {balance} since.", item=subject, balance=name)
    if any(e.kind == "whereabouts" and e.seq > reading.seq for e in tracked.history.events):
        return tr("{item} has been moved since.", item=tracked.name)
    return None
