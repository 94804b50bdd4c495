"""A campaign carries what the lab knows of its lots, so that its export is judged the same way."""

from collections.abc import Iterable

from ...language.translation import tr
from ...methods.campaign import Campaign, Lot
from ...methods.names import look_up
from ...methods.records import Item
from ..act import Act
from ..register import Register
from .kinds import Equipment
from .usage import campaigns_using, is_named


def with_failed_lots(register: Register, campaign: Campaign, items: Iterable[Item]) -> Campaign:
    """Return the settings with each lot that the lab has failed, whatever they say of it."""
    for spelling in dict.fromkeys(filter(None, (item.lot for item in items))):
        for lot in register.all_named("lot", spelling):
            if lot.organic_carbon == "fail":
                campaign = _with_lot(campaign, spelling, lot)
    return campaign


def update_campaigns(act: Act, lot: Equipment, before: Equipment | None = None) -> None:
    """Carry a lot that was added or changed into every campaign that has filters from it."""
    for stored in list(campaigns_using(act, lot)):
        for spelling in dict.fromkeys(filter(None, (item.lot for item in stored.records.items))):
            if is_named(act.register, lot, spelling):
                carry_lot(act, stored.records.campaign.id, spelling, lot, before)


def carry_lot(
    act: Act, campaign: str, spelling: str, lot: Equipment, before: Equipment | None = None
) -> None:
    settings = act.campaign(campaign).records.campaign
    reason = tr("Lot {name} was changed.", name=lot.name)
    act.amend(campaign, settings, _with_lot(settings, spelling, lot, before), reason)


def _with_lot(
    campaign: Campaign, spelling: str, lot: Equipment, before: Equipment | None = None
) -> Campaign:
    """The rules take an item's own spelling first, so the lot is carried under that."""
    own = look_up(campaign.lots, spelling) or Lot()
    known = {
        key: getattr(lot, key)
        for key in Lot.model_fields
        if getattr(lot, key) is not None or getattr(before, key, None) is not None
    }
    # The lab can take back its own verdict, but not a failure that the campaign came with.
    if own.organic_carbon == "fail" and (before is None or before.organic_carbon != "fail"):
        known.pop("organic_carbon", None)
    lots = {**campaign.lots, spelling: own.model_copy(update=known)}
    return campaign.model_copy(update={"lots": lots})
