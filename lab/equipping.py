"""Setting up the lab: its settings, its trays, places and balances, and a training lab's clock."""

from collections.abc import Mapping
from datetime import timedelta
from typing import Any

from ..errors import InputError, NotAllowedError
from ..language.translation import tr
from ..models import ledger
from ..schemas.forms import refusal
from ..schemas.setting_forms import settings_with
from .act import Act
from .codes import new_code
from .equipment.kinds import KINDS, UNCONNECTED, Equipment, EquipmentKind
from .equipment.lots import update_campaigns
from .settings import LabSettings

# Records name a thing and a slot, and a box is moved by scanning it into its new freezer.
FIXED = ("kind", "name", "inside", "rows", "columns")


def change_settings(act: Act, form: Mapping[str, Any]) -> LabSettings:
    settings = settings_with(LabSettings, act.register.settings.model_dump(), form)
    if settings != act.register.settings:
        act.write(None, ("settings", "changed"), "lab", settings.model_dump(mode="json"))
    return settings


def add_thing(act: Act, kind: EquipmentKind, form: Mapping[str, Any]) -> Equipment:
    if kind == "slot":
        raise InputError(tr("Slots come with their box."))
    spec = KINDS[kind]
    _only(form, ("name", *spec.required, *spec.optional))
    thing, things = _checked({"kind": kind}, form), act.register.things
    if act.register.named(kind, thing.name):
        raise refusal([("name", tr("a name of its own"))])
    if kind == "freezer" and " / " in thing.name:
        raise refusal([("name", tr("a name without a slash"))])
    if kind == "box" and thing.inside not in [f.code for f in act.register.in_use("freezer")]:
        raise refusal([("inside", tr("a freezer in use"))])
    slots: list[str] = []
    for _ in range((thing.rows or 0) * (thing.columns or 0)):
        slots.append(new_code(KINDS["slot"].initial, {*things, *slots}))
    code = new_code(spec.initial, things)
    added = _store(act, "added", thing.model_copy(update={"code": code, "slots": tuple(slots)}))
    # What a campaign says of its lot stands, unless the lab knows worse.
    if added.organic_carbon == "fail":
        update_campaigns(act, added)
    return added


def change_thing(act: Act, old: Equipment, form: Mapping[str, Any]) -> Equipment:
    changeable = {"retired", *old.spec.required, *old.spec.optional} - set(FIXED)
    _only(form, [] if old.kind == "slot" else list(changeable))
    thing = _checked(old.model_dump(), form)
    # Saving a failed lot unchanged reaches the campaigns that an earlier release left out.
    if thing.kind == "lot" and (thing != old or thing.organic_carbon == "fail"):
        update_campaigns(act, thing, old)
    if thing == old:
        return old
    occupied = old.kind != "balance" and act.contents(old)
    if thing.retired and (occupied or act.register.in_use("box", old.code)):
        raise InputError(tr("{name} is not empty.", name=old.name))
    # What is inside has the old temperature on record.
    if old.kind == "oven" and occupied:
        raise InputError(tr("{name} is not empty.", name=old.name))
    return _store(act, "changed", thing)


def _only(form: Mapping[str, Any], names: list[str] | tuple[str, ...]) -> None:
    if others := [key for key in form if key not in names]:
        raise refusal((key, tr("no such field")) for key in others)


def _checked(old: Mapping[str, Any], form: Mapping[str, Any]) -> Equipment:
    thing = settings_with(Equipment, old, form)
    needed = thing.spec.required
    if thing.kind == "balance" and thing.protocol not in (None, *UNCONNECTED):
        needed += ("port",)
    if lacking := [name for name in needed if getattr(thing, name) is None]:
        raise refusal((name, tr("a value")) for name in lacking)
    return thing


def _store(act: Act, verb: str, thing: Equipment) -> Equipment:
    act.write(None, ("thing", verb), thing.code, thing.model_dump(mode="json", exclude_none=True))
    return thing


def open_for_training(act: Act) -> None:
    """Only as a ledger's very first event, so that no real lab can become a training lab."""
    if ledger.head(act.connection) != (0, ledger.NO_HASH):
        raise InputError("This lab holds records already, so it cannot become a training lab.")
    _set_clock(act, "opened", timedelta())


def move_clock(act: Act, by: timedelta) -> None:
    if not act.register.training:
        raise NotAllowedError(tr("Only a training lab’s clock can be moved."))
    if by > timedelta():
        _set_clock(act, "clock-moved", act.register.clock_ahead + by)


def _set_clock(act: Act, verb: str, ahead: timedelta) -> None:
    act.write(None, ("training", verb), "lab", {"clock_ahead_s": int(ahead.total_seconds())})
