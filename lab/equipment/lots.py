"""Copy the lab's data on filter lots into campaigns, so that an export is judged alike."""

from collections.abc import Iterable

from ...language.translation import tr
from ...methods.campaign import Campaign, Lot
from ...methods.names import look_up
from ...methods.records import Item
from ..act import Act
from ..register import Register
from .kinds import Equipment
from .usage import campaigns_using, is_named


def with_failed_lots(state: Register, campaign: Campaign, items: Iterable[Item]) -> Campaign:
    """Return the campaign's settings with each lot marked failed that the lab has failed."""
    for spelling in dict.fromkeys(filter(None, (item.lot for item in items))):
        for lot in state.all_named("lot", spelling):
            if lot.organic_carbon == "fail":
                campaign = _with_lot(campaign, spelling, lot)
    return campaign


def update_campaigns(work: Act, lot: Equipment, previous: Equipment | None = None) -> None:
    """Copy a new or changed lot into every campaign that has filters from it."""
    for stored in list(campaigns_using(work, lot)):
        for spelling in dict.fromkeys(filter(None, (item.lot for item in stored.records.items))):
            if is_named(work.register, lot, spelling):
                carry_lot(work, stored.records.campaign.id, spelling, lot, previous)


def carry_lot(
    work: Act, campaign: str, spelling: str, lot: Equipment, previous: Equipment | None = None
) -> None:
    """Copy a lot's data into one campaign's settings, under the name that its items use."""
    settings = work.campaign(campaign).records.campaign
    reason = tr("Lot {name} was changed.", name=lot.name)
    work.amend(campaign, settings, _with_lot(settings, spelling, lot, previous), reason)


def _with_lot(
    campaign: Campaign, spelling: str, lot: Equipment, previous: Equipment | None = None
) -> Campaign:
    """Return the settings with the lot under `spelling`, which the rules look up first."""
    carried = look_up(campaign.lots, spelling) or Lot()
    values = {
        key: getattr(lot, key)
        for key in Lot.model_fields
        if getattr(lot, key) is not None or getattr(previous, key, None) is not None
    }
    # The lab can reverse its own verdict, but not a failure that the campaign was imported with.
    if carried.organic_carbon == "fail" and (previous is None or previous.organic_carbon != "fail"):
        values.pop("organic_carbon", None)
    lots = {**campaign.lots, spelling: carried.model_copy(update=values)}
    return campaign.model_copy(update={"lots": lots})
