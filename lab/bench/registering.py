"""Registering a campaign with its runs and items, and filling in or correcting them later."""

from collections.abc import Mapping
from typing import Any

from ...errors import InputError
from ...language.phrases import listed, moment, one_of
from ...language.translation import tr
from ...methods.campaign import Campaign
from ...methods.catalog import method_ids, shipped_method
from ...methods.records import Run
from ...methods.standard_set import standard_set
from ...schemas.forms import Form, item_with, refusal, run_with
from ...schemas.setting_forms import settings_with
from ..act import Act, plain_text, reason_given
from ..campaigns import StoredCampaign
from ..held import Held

# The lab gives the first two; changing the others would make it another campaign.
_NOT_TYPED = ("training", "balances", "id", "method")
_IDENTITY = ("item", "kind", "parent", "position")


def register_campaign(
    act: Act, name: str, method_id: str, form: Mapping[str, Any], runs: int, days: int
) -> StoredCampaign:
    """With `runs` planned on so many `days`, it gets the items that its method asks for."""
    if method_id not in method_ids():
        raise refusal([("method", one_of(method_ids()))])
    lab, method = act.register.settings, shipped_method(method_id)
    given = {
        "timezone": lab.timezone,
        "language": lab.language,
        "lab": {"name": lab.name, "address": lab.address},
    }
    fixed = {"id": name, "method": method.id, "training": act.register.training or None}
    campaign = settings_with(Campaign, given, {**_typed(form), **fixed})
    if act.replayed(campaign.id).entries:
        raise refusal([("id", tr("an id that no other campaign has"))])
    if days > max(runs, 1):
        raise refusal([("days", tr("no more days than runs"))])
    act.record(campaign.id, campaign)
    act.record(campaign.id, method)
    planned = [f"R{number + 1}" for number in range(runs)]
    for run in planned:
        act.record(campaign.id, Run(run=run))
    for item in standard_set(method, planned, days) if planned else ():
        act.record(campaign.id, item)
    return act.replayed(campaign.id)


def amend_campaign(act: Act, name: str, form: Mapping[str, Any], reason: str | None) -> None:
    old = act.campaign(name).records.campaign
    act.amend(name, old, settings_with(Campaign, old.model_dump(), _typed(form)), reason)


def _typed(form: Mapping[str, Any]) -> Mapping[str, Any]:
    if fixed := [key for key in form if key.split(".")[0] in _NOT_TYPED]:
        raise refusal((key, tr("no such field")) for key in fixed)
    return form


def enter_run(act: Act, campaign: str, form: Form, reason: str | None) -> Run:
    records = act.campaign(campaign).records
    old = records.run.get(str(form.get("run") or "").strip())
    run = run_with(old, form, records)
    if run.end is not None and run.end > act.now and (old is None or run.end != old.end):
        raise refusal([("end", tr("a time that has passed"))])
    if not plain_text(reason):
        _require_after_tares(act.campaign(campaign), old, run)
    if old is None:
        act.record(campaign, run)
    else:
        act.amend(campaign, old, run, reason)
    return run


def _require_after_tares(stored: StoredCampaign, old: Run | None, run: Run) -> None:
    """A date that is too early would make the steps before sampling count as those after it."""
    media = [i for i in stored.records.items_of(run, "sample") if i.kind != "rinse"] if old else []
    tares = ((stored.trails[item].weighing("tare"), item.item) for item in media)
    weighed = [(tare.weighed_at, item) for tare, item in tares if tare and tare.weighed_at]
    tared_at, item = max(weighed, default=(None, ""))
    for column in ("start", "end"):
        time = getattr(run, column)
        if tared_at and time and time < tared_at and time != getattr(old, column):
            expected = tr(
                "a time after the tare of {item} on {time}, or a reason",
                item=item,
                time=moment(tared_at, stored.records.campaign.zone),
            )
            raise refusal([(column, expected)])


def withdraw_run(act: Act, campaign: str, name: str, reason: str | None) -> None:
    """One that was planned and never made. One that was made stays, even if it is invalid."""
    records = act.campaign(campaign).records
    if name not in records.run:
        raise InputError(tr("The campaign has no run {run}.", run=name))
    if serving := [item.item for item in records.items if name in item.runs]:
        raise InputError(tr("{run} is still served by {items}.", run=name, items=listed(serving)))
    if records.run[name].has_ended:
        act.who.require("supervise")
    act.withdraw(campaign, records.run[name], reason_given(reason))


def register_item(act: Act, campaign: str, form: Form) -> Held:
    records = act.campaign(campaign).records
    if form.get("kind") == "piece":
        raise refusal([("kind", tr("a whole item: pieces come from cutting"))])
    item = item_with(None, form, records)
    if item.item in records.item:
        raise refusal([("item", tr("an id that no other item of the campaign has"))])
    act.record(campaign, item)
    return Held.of(act.replayed(campaign), item.item)


def amend_item(act: Act, held: Held, form: Form, reason: str | None) -> None:
    records = held.trails.records
    cut = held.item.parent or records.pieces_of(held.item)
    if fixed := [key for key in form if key in _IDENTITY or (cut and key == "role")]:
        raise refusal((key, tr("no such field")) for key in fixed)
    act.amend(held.campaign, held.item, item_with(held.item, form, records), reason)
