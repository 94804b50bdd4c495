"""Register a campaign with its runs and items, and complete or correct them later."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from ...errors import InputError
from ...language.figures import as_recorded
from ...language.phrases import joined, listed, moment
from ...language.translation import phrase, tr
from ...methods.campaign import Campaign
from ...methods.definition import BuoyancyRule, Method
from ...methods.limits import LIMITS, at_odds_with
from ...methods.records import Item, Run, Weighing
from ...methods.standard_set import planned_runs, standard_set
from ...methods.vocabulary import Kind
from ...planning.job import method_named
from ...schemas.forms import Form, item_with, refusal, run_with
from ...schemas.setting_forms import settings_with
from ...schemas.tables import MAX_ID_LENGTH
from ..act import Act, plain_text, reason_given
from ..campaigns import StoredCampaign
from ..equipment.fitness import require_fit, unfit
from ..equipment.impact import keeping_doubts
from ..equipment.kinds import RUN_COLUMNS, Equipment
from ..equipment.lots import carry_lot
from ..held import Held
from ..register import Register

# The lab sets the first two. Changing the others would make it another campaign.
_FIXED_SETTINGS = ("training", "balances", "id", "method")
_FIXED_ITEM_FIELDS = ("item", "kind", "parent", "position")


def register_campaign(
    work: Act,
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
    method = method_named(method_id)
    if buoyancy and any(buoyancy.values()):
        rule = settings_with(BuoyancyRule, {}, buoyancy)
        method = method.model_copy(update={"buoyancy": rule})
    campaign = new_campaign(work.register, name, method, form)
    if work.replayed(campaign.id).entries:
        raise refusal([("id", tr("an id that no other campaign has"))])
    if days > max(runs, 1):
        raise refusal([("days", tr("no more days than runs"))])
    work.record(campaign.id, campaign)
    work.record(campaign.id, method)
    planned = planned_runs(runs)
    for run in planned:
        work.record(campaign.id, Run(run=run))
    for item in standard_set(method, planned, days, media) if planned else ():
        with_lot = replace(item, lot=lot) if item.kind == "filter" else item
        _use_lot(work, campaign.id, with_lot)
        work.record(campaign.id, with_lot)
    return work.replayed(campaign.id)


def new_campaign(
    lab_state: Register, name: str, method: Method, form: Mapping[str, Any]
) -> Campaign:
    """Build and validate a campaign's settings from a form and the lab's defaults."""
    if len(name) > MAX_ID_LENGTH:
        raise refusal([("id", tr("at most {count} characters", count=MAX_ID_LENGTH))])
    settings = lab_state.settings
    defaults = {
        "timezone": settings.timezone,
        "language": settings.language,
        "lab": {"name": settings.name, "address": settings.address},
    }
    fixed = {"id": name, "method": method.id, "training": lab_state.training or None}
    values = {**_require_editable(form), **fixed}
    # The named limit is checked separately, so that each conflict is shown at its own field.
    if (limit_name := str(values.get("named_limit"))) in LIMITS:
        with_own_limit = settings_with(Campaign, defaults, values | {"named_limit": None})
        if problems := list(at_odds_with(limit_name, with_own_limit.model_dump())):
            raise refusal(problems)
    return settings_with(Campaign, defaults, values)


def amend_campaign(work: Act, name: str, form: Mapping[str, Any], reason: str | None) -> None:
    """Complete or correct a campaign's settings.

    A lot that the lab has marked as failed cannot be passed here.
    """
    old = work.campaign(name).records.campaign
    new = settings_with(Campaign, old.model_dump(), _require_editable(form))
    for lot in old.lots:
        outcomes = [lab_lot.organic_carbon for lab_lot in work.register.all_named("lot", lot)]
        if "fail" in outcomes and _has_failed(old, lot) and not _has_failed(new, lot):
            message = phrase("Lot {name} has failed. That can be changed only under Equipment.")
            raise InputError(tr(message, name=lot))
    work.amend(name, old, new, reason)


def _has_failed(campaign: Campaign, lot: str) -> bool:
    return lot in campaign.lots and campaign.lots[lot].organic_carbon == "fail"


def _require_editable(form: Mapping[str, Any]) -> Mapping[str, Any]:
    if fixed := [key for key in form if key.split(".")[0] in _FIXED_SETTINGS]:
        raise refusal((key, tr("a field that can be changed. Leave this one out")) for key in fixed)
    return form


def enter_run(work: Act, campaign: str, form: Form, reason: str | None) -> Run:
    """Store a new run from a form, or complete or correct an existing one."""
    records = work.campaign(campaign).records
    old = records.run.get(str(form.get("run") or "").strip())
    run = run_with(old, form, records)
    if run.end is not None and run.end > work.now and (old is None or run.end != old.end):
        raise refusal([("end", tr("a time that has passed"))])
    run = _apply_equipment(work, old, run, reason)
    if not plain_text(reason):
        _require_after_tares(work.campaign(campaign), old, run)
    if old is None:
        work.record(campaign, run)
    else:
        with keeping_doubts(work, campaign):
            work.amend(campaign, old, run, reason)
    return run


def _apply_equipment(work: Act, old: Run | None, run: Run, reason: str | None) -> Run:
    """Fill in the gas meter's factor and the nozzle's diameter.

    Equipment that was unfit is refused, unless a quality manager gives a reason.
    """
    for kind, column in RUN_COLUMNS.items():
        equipment = work.register.named(kind, getattr(run, column))
        previous = work.register.named(kind, getattr(old, column, None))
        run = _name_equipment(run, column, equipment, previous)
        columns = (column, "end") if run.end else (column, "end", "start")
        has_changed = any(getattr(run, name) != getattr(old, name, None) for name in columns)
        if equipment is None or not has_changed:
            continue
        factor = run.meter_factor or equipment.meter_factor
        width_mm = run.nozzle_mm or equipment.nozzle_mm
        if equipment.nozzle_mm and width_mm != equipment.nozzle_mm:
            raise refusal([("nozzle_mm", as_recorded(equipment.nozzle_mm))])
        run = replace(run, meter_factor=factor, nozzle_mm=width_mm)
        if problem := unfit(work.register, equipment, run.end or run.start or work.now):
            if not (work.who.may("supervise") and plain_text(reason)):
                raise InputError(f"{problem} {tr('A quality manager may do this, with a reason.')}")
            remark = f"{problem} {tr('Allowed by')} {work.who.name}: {plain_text(reason)}"
            run = replace(run, remarks=joined(run.remarks, remark, by="\n"))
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


def _use_lot(work: Act, campaign: str, item: Item) -> None:
    if item.lot and (lot := work.register.named("lot", item.lot)):
        require_fit(work.register, lot, work.now)
        carry_lot(work, campaign, item.lot, lot)


def _require_after_tares(stored: StoredCampaign, old: Run | None, run: Run) -> None:
    """Refuse a run that is dated before the tares of its samples.

    Such a date would make the steps before sampling count as steps after it.
    """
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


def withdraw_run(work: Act, campaign: str, name: str, reason: str | None) -> None:
    """Withdraw a run that was planned but never made, and that nothing refers to.

    A run that was made should stay even if it is invalid, so only a quality manager may withdraw
    one.
    """
    stored = work.campaign(campaign)
    records = stored.records
    if name not in records.run:
        raise InputError(tr("The campaign has no run {run}.", run=name))
    if serving := [item.item for item in records.items if name in item.runs]:
        raise InputError(tr("{run} still has items: {items}.", run=name, items=listed(serving)))
    if parallel := [run.run for run in records.runs if run.parallel_to == name]:
        runs = listed(parallel)
        raise InputError(tr("{run} is still the parallel run of {runs}.", run=name, runs=runs))
    # All versions count, so that clearing a run's end and volume does not get around this.
    if any(version.has_ended for version in stored.versions_of(records.run[name])):
        work.who.require("supervise")
    work.withdraw(campaign, records.run[name], reason_given(reason))


def register_item(work: Act, campaign: str, form: Form) -> Held:
    """Add an item to a campaign. Pieces cannot be added here, as they come from cutting."""
    records = work.campaign(campaign).records
    if form.get("kind") == "piece":
        raise refusal([("kind", tr("a whole item: pieces come from cutting"))])
    item = item_with(None, form, records)
    if item.item in records.item:
        raise refusal([("item", tr("an id that no other item of the campaign has"))])
    _use_lot(work, campaign, item)
    work.record(campaign, item)
    return Held.of(work.replayed(campaign), item.item)


def amend_item(work: Act, tracked: Held, form: Form, reason: str | None) -> None:
    """Complete or correct an item's details."""
    records = tracked.trails.records
    is_cut = tracked.item.parent or records.pieces_of(tracked.item)
    if fixed := [key for key in form if key in _FIXED_ITEM_FIELDS or (is_cut and key == "role")]:
        raise refusal((key, tr("a field that can be changed. Leave this one out")) for key in fixed)
    item = item_with(tracked.item, form, records)
    if _drops_out_of_result(tracked, item):
        work.who.require("supervise")
    if item.lot != tracked.item.lot:
        _use_lot(work, tracked.campaign, item)
    with keeping_doubts(work, tracked.campaign):
        work.amend(tracked.campaign, tracked.item, item, reason)


def _drops_out_of_result(tracked: Held, changed: Item) -> bool:
    """Return whether the change in effect withdraws an item that was weighed loaded."""
    values = (h.new.value for h in tracked.history.happenings if h.new)
    if not any(isinstance(value, Weighing) and value.stage != "tare" for value in values):
        return False
    records = tracked.trails.records
    served, serves = (any(r.has_ended for r in records.runs_of(i)) for i in (tracked.item, changed))
    return changed.role != tracked.item.role or (served and not serves)
