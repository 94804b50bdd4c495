"""Copy the lab's data on filter lots into campaigns, so that an export is judged alike."""

from collections.abc import Iterable

from ...language.translation import tr
from ...methods.campaign import Campaign, Lot
from ...methods.names import find_by_name
from ...methods.records import Item
from ..state.lab_state import LabState
from ..state.unit_of_work import UnitOfWork
from .kinds import Equipment
from .usage import campaigns_using, matches_name


def with_failed_lots(state: LabState, campaign: Campaign, items: Iterable[Item]) -> Campaign:
    """Return the campaign's settings with each lot marked failed that the lab has failed."""
    for spelling in dict.fromkeys(filter(None, (item.lot for item in items))):
        for lot in state.find_all_by_name("lot", spelling):
            if lot.organic_carbon == "fail":
                campaign = _with_lot(campaign, spelling, lot)
    return campaign


def update_campaigns(work: UnitOfWork, lot: Equipment, old: Equipment | None = None) -> None:
    """Copy a new or changed lot into every campaign that has filters from it."""
    for stored in list(campaigns_using(work, lot)):
        for spelling in dict.fromkeys(filter(None, (item.lot for item in stored.records.items))):
            if matches_name(work.state, lot, spelling):
                copy_lot_to_campaign(work, stored.records.campaign.id, spelling, lot, old)


def copy_lot_to_campaign(
    work: UnitOfWork, campaign: str, spelling: str, lot: Equipment, old: Equipment | None = None
) -> None:
    """Copy a lot's data into one campaign's settings, under the name that its items use."""
    settings = work.campaign(campaign).records.campaign
    reason = tr("Lot {name} was changed.", name=lot.name)
    work.amend(campaign, settings, _with_lot(settings, spelling, lot, old), reason)


def _with_lot(
    campaign: Campaign, spelling: str, lot: Equipment, old: Equipment | None = None
) -> Campaign:
    """Return the settings with the lot under `spelling`, which the rules look up first."""
    carried = find_by_name(campaign.lots, spelling) or Lot()
    values = {
        key: getattr(lot, key)
        for key in Lot.model_fields
        if getattr(lot, key) is not None or getattr(old, key, None) is not None
    }
    # The lab can reverse its own verdict, but not a failure that the campaign was imported with.
    if carried.organic_carbon == "fail" and (old is None or old.organic_carbon != "fail"):
        values.pop("organic_carbon", None)
    lots = {**campaign.lots, spelling: carried.model_copy(update=values)}
    return campaign.model_copy(update={"lots": lots})
