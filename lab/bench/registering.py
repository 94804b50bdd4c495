"""Register a campaign with its runs and items, and complete or correct them later."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from ...errors import InputError
from ...language.figures import as_recorded
from ...language.phrases import format_time, join_and, join_parts
from ...language.translation import phrase, tr
from ...methods.campaign import Campaign
from ...methods.definition import BuoyancyRule, Method
from ...methods.limits import LIMITS, find_limit_conflicts
from ...methods.records import Item, Run, Weighing
from ...methods.standard_set import planned_runs, standard_set
from ...methods.vocabulary import Kind
from ...planning.job import require_method
from ...schemas.forms import Form, form_error, item_from_form, run_from_form
from ...schemas.setting_forms import merge_settings
from ...schemas.tables import MAX_ID_LENGTH
from ..equipment.fitness import require_fit, why_unfit
from ..equipment.impact import guard_suspect_records
from ..equipment.kinds import RUN_COLUMNS, Equipment
from ..equipment.lots import copy_lot_to_campaign
from ..state.lab_state import LabState
from ..state.stored_campaign import StoredCampaign
from ..state.tracked_item import TrackedItem
from ..state.unit_of_work import UnitOfWork, clean_text, require_reason

# The lab sets the first two. Changing the others would make it another campaign.
_FIXED_SETTINGS = ("training", "balances", "id", "method")
_FIXED_ITEM_FIELDS = ("item", "kind", "parent", "position")
_FIXED_FIELD = phrase("a field that can be changed. Leave this one out")


def register_campaign(
    work: UnitOfWork,
    name: str,
    method_id: str,
    form: Mapping[str, Any],
    runs: int,
    days: int,
    lot: str | None = None,
    buoyancy: Mapping[str, Any] | None = None,
    media: Sequence[Kind] = (),
) -> StoredCampaign:
    """Store a new campaign with its planned runs.

    The campaign gets the items that its method requires for that many `runs` on that many `days`.
    """
    method = require_method(method_id)
    if buoyancy and any(buoyancy.values()):
        rule = merge_settings(BuoyancyRule, {}, buoyancy)
        method = method.model_copy(update={"buoyancy": rule})
    campaign = new_campaign(work.state, name, method, form)
    if work.campaign_or_empty(campaign.id).entries:
        raise form_error([("id", tr("an id that no other campaign has"))])
    if days > max(runs, 1):
        raise form_error([("days", tr("no more days than runs"))])
    work.record(campaign.id, campaign)
    work.record(campaign.id, method)
    planned = planned_runs(runs)
    for run in planned:
        work.record(campaign.id, Run(run=run))
    for item in standard_set(method, planned, days, media) if planned else ():
        with_lot = replace(item, lot=lot) if item.kind == "filter" else item
        _use_lot(work, campaign.id, with_lot)
        work.record(campaign.id, with_lot)
    return work.campaign_or_empty(campaign.id)


def new_campaign(
    lab_state: LabState, name: str, method: Method, form: Mapping[str, Any]
) -> Campaign:
    """Build and validate a campaign's settings from a form and the lab's defaults."""
    if len(name) > MAX_ID_LENGTH:
        raise form_error([("id", tr("at most {count} characters", count=MAX_ID_LENGTH))])
    settings = lab_state.settings
    lab = {"name": settings.name, "address": settings.address}
    defaults = {"timezone": settings.timezone, "language": settings.language, "lab": lab}
    fixed = {"id": name, "method": method.id, "training": lab_state.training or None}
    values = {**_require_editable(form), **fixed}
    # The named limit is checked separately, so that each conflict is shown at its own field.
    if (limit_name := str(values.get("named_limit"))) in LIMITS:
        with_own_limit = merge_settings(Campaign, defaults, values | {"named_limit": None})
        if problems := list(find_limit_conflicts(limit_name, with_own_limit.model_dump())):
            raise form_error(problems)
    return merge_settings(Campaign, defaults, values)


def amend_campaign(
    work: UnitOfWork, name: str, form: Mapping[str, Any], reason: str | None
) -> None:
    """Complete or correct a campaign's settings.

    A lot that the lab has marked as failed cannot be passed here.
    """
    old = work.campaign(name).records.campaign
    new = merge_settings(Campaign, old.model_dump(), _require_editable(form))
    for lot in old.lots:
        outcomes = [lab_lot.organic_carbon for lab_lot in work.state.find_all_by_name("lot", lot)]
        if "fail" in outcomes and _has_failed(old, lot) and not _has_failed(new, lot):
            message = phrase("Lot {name} has failed. That can be changed only under Equipment.")
            raise InputError(tr(message, name=lot))
    work.amend(name, old, new, reason)


def _has_failed(campaign: Campaign, lot: str) -> bool:
    return lot in campaign.lots and campaign.lots[lot].organic_carbon == "fail"


def _require_editable(form: Mapping[str, Any]) -> Mapping[str, Any]:
    if fixed := [key for key in form if key.split(".")[0] in _FIXED_SETTINGS]:
        raise form_error((key, tr(_FIXED_FIELD)) for key in fixed)
    return form


def enter_run(work: UnitOfWork, campaign: str, form: Form, reason: str | None) -> Run:
    """Store a new run from a form, or complete or correct an existing one."""
    records = work.campaign(campaign).records
    old = records.run.get(str(form.get("run") or "").strip())
    run = run_from_form(old, form, records)
    if run.end is not None and run.end > work.now and (old is None or run.end != old.end):
        raise form_error([("end", tr("a time that has passed"))])
    run = _apply_equipment(work, old, run, reason)
    if not clean_text(reason):
        _require_after_tares(work.campaign(campaign), old, run)
    if old is None:
        work.record(campaign, run)
    else:
        with guard_suspect_records(work, campaign):
            work.amend(campaign, old, run, reason)
    return run


def _apply_equipment(work: UnitOfWork, old: Run | None, run: Run, reason: str | None) -> Run:
    """Fill in the gas meter's factor and the nozzle's diameter.

    Equipment that was unfit is refused, unless a quality manager gives a reason.
    """
    for kind, column in RUN_COLUMNS.items():
        equipment = work.state.find_by_name(kind, getattr(run, column))
        previous = work.state.find_by_name(kind, getattr(old, column, None))
        run = _name_equipment(run, column, equipment, previous)
        columns = (column, "end") if run.end else (column, "end", "start")
        has_changed = any(getattr(run, name) != getattr(old, name, None) for name in columns)
        if equipment is None or not has_changed:
            continue
        factor = run.meter_factor or equipment.meter_factor
        width_mm = run.nozzle_mm or equipment.nozzle_mm
        if equipment.nozzle_mm and width_mm != equipment.nozzle_mm:
            raise form_error([("nozzle_mm", as_recorded(equipment.nozzle_mm))])
        run = replace(run, meter_factor=factor, nozzle_mm=width_mm)
        if problem := why_unfit(work.state, equipment, run.end or run.start or work.now):
            if not (work.account.may("supervise") and clean_text(reason)):
                raise InputError(f"{problem} {tr('A quality manager may do this, with a reason.')}")
            remark = f"{problem} {tr('Allowed by')} {work.account.name}: {clean_text(reason)}"
            run = replace(run, remarks=join_parts(run.remarks, remark, by="\n"))
    return run


def _name_equipment(
    run: Run, column: str, equipment: Equipment | None, previous: Equipment | None
) -> Run:
    """Use the equipment's own spelling, and drop figures that came from `previous`."""
    changes: dict[str, Any] = {column: equipment.name} if equipment else {}
    for figure in ("meter_factor", "nozzle_mm") if previous not in (None, equipment) else ():
        if getattr(run, figure) == getattr(previous, figure):
            changes[figure] = None
    return replace(run, **changes)


def _use_lot(work: UnitOfWork, campaign: str, item: Item) -> None:
    if item.lot and (lot := work.state.find_by_name("lot", item.lot)):
        require_fit(work.state, lot, work.now)
        copy_lot_to_campaign(work, campaign, item.lot, lot)


def _require_after_tares(stored: StoredCampaign, old: Run | None, run: Run) -> None:
    """Refuse a run that is dated before the tares of its samples.

    Such a date would make the steps before sampling count as steps after it.
    """
    media = [i for i in stored.records.items_of(run, "sample") if i.kind != "rinse"] if old else []
    tares = ((stored.routes[item].weighing("tare"), item.item) for item in media)
    weighed = [(tare.weighed_at, item) for tare, item in tares if tare and tare.weighed_at]
    tared_at, item = max(weighed, default=(None, ""))
    for column in ("start", "end"):
        time = getattr(run, column)
        if tared_at and time and time < tared_at and time != getattr(old, column):
            expected = phrase("a time after the tare of {item} on {time}, or a reason")
            tare_time = format_time(tared_at, stored.records.campaign.zone)
            raise form_error([(column, tr(expected, item=item, time=tare_time))])


def withdraw_run(work: UnitOfWork, campaign: str, name: str, reason: str | None) -> None:
    """Withdraw a run that was planned but never made, and that nothing refers to.

    A run that was made should stay even if it is invalid, so only a quality manager may withdraw
    one.
    """
    stored = work.campaign(campaign)
    records = stored.records
    if name not in records.run:
        raise InputError(tr("The campaign has no run {run}.", run=name))
    if serving := [item.item for item in records.items if name in item.runs]:
        raise InputError(tr("{run} still has items: {items}.", run=name, items=join_and(serving)))
    if parallel := [run.run for run in records.runs if run.parallel_to == name]:
        runs = join_and(parallel)
        raise InputError(tr("{run} is still the parallel run of {runs}.", run=name, runs=runs))
    # All versions count, so that clearing a run's end and volume does not get around this.
    if any(version.has_ended for version in stored.versions_of(records.run[name])):
        work.account.require("supervise")
    work.withdraw(campaign, records.run[name], require_reason(reason))


def register_item(work: UnitOfWork, campaign: str, form: Form) -> TrackedItem:
    """Add an item to a campaign. Pieces cannot be added here, as they come from cutting."""
    records = work.campaign(campaign).records
    if form.get("kind") == "piece":
        raise form_error([("kind", tr("a whole item: pieces come from cutting"))])
    item = item_from_form(None, form, records)
    if item.item in records.item:
        raise form_error([("item", tr("an id that no other item of the campaign has"))])
    _use_lot(work, campaign, item)
    work.record(campaign, item)
    return TrackedItem.of(work.campaign_or_empty(campaign), item.item)


def amend_item(work: UnitOfWork, tracked: TrackedItem, form: Form, reason: str | None) -> None:
    """Complete or correct an item's details."""
    records = tracked.routes.records
    is_cut = tracked.item.parent or records.pieces_of(tracked.item)
    if fixed := [key for key in form if key in _FIXED_ITEM_FIELDS or (is_cut and key == "role")]:
        raise form_error((key, tr(_FIXED_FIELD)) for key in fixed)
    item = item_from_form(tracked.item, form, records)
    if _drops_out_of_result(tracked, item):
        work.account.require("supervise")
    if item.lot != tracked.item.lot:
        _use_lot(work, tracked.campaign, item)
    with guard_suspect_records(work, tracked.campaign):
        work.amend(tracked.campaign, tracked.item, item, reason)


def _drops_out_of_result(tracked: TrackedItem, changed: Item) -> bool:
    """Return whether the change in effect withdraws an item that was weighed loaded."""
    values = (event.new.value for event in tracked.history.events if event.new)
    if not any(isinstance(value, Weighing) and value.stage != "tare" for value in values):
        return False
    records = tracked.routes.records
    served, serves = (any(r.has_ended for r in records.runs_of(i)) for i in (tracked.item, changed))
    return changed.role != tracked.item.role or (served and not serves)
