"""The campaigns that the statistics are drawn from."""

from collections.abc import Iterator
from datetime import datetime, timedelta

from ..lab.campaigns import StoredCampaign
from ..lab.view import View
from ..methods.records import Item
from ..methods.vocabulary import Role
from ..models.ledger import campaign_ids, stamp
from ..models.tables import EventRow

LOOKED_BACK = timedelta(days=730)


def recent_campaigns(view: View, within: timedelta = LOOKED_BACK) -> list[StoredCampaign]:
    """Those with a weighing in that time."""
    weighed = (EventRow.kind == "weighing", EventRow.happened_at >= stamp(view.now - within))
    return [view.replayed(campaign) for campaign in campaign_ids(view.connection, *weighed)]


def weighed_changes(stored: StoredCampaign, role: Role) -> Iterator[tuple[Item, datetime, float]]:
    """Each control or blank whose tare and gross both stand, with its gross's time and its net."""
    for item in stored.records.items:
        if item.role == role and item.kind != "piece":
            tare, gross = (
                stored.trails[item].weighing("tare"),
                stored.trails[item].weighing("gross"),
            )
            if tare and gross and tare.is_settled and gross.is_settled and gross.weighed_at:
                net_mg = stored.figures.items[item.item].net_mg
                yield item, gross.weighed_at, net_mg.nominal_value if net_mg is not None else 0
