"""Work out which kind of value a typed text is at this moment, and store it."""

import re
from decimal import Decimal
from typing import Literal

from ..errors import InputError
from ..instruments import frames
from ..lab.bench.weighing import CLIMATE
from ..lab.equipment.calibration import check_freezer
from ..lab.equipment.editing import change_equipment
from ..lab.equipment.kinds import Equipment
from ..lab.state.view import LabView
from ..language.phrases import celsius
from ..language.translation import tr
from ..schemas.forms import parse_typed_number
from . import at_balance, command_handlers
from .context import ScanContext
from .state import Answer, StationState, TypedText

ValueKind = Literal["answer", "climate", "check", "temperature", "count", "mass"]


def value_kind(view: LabView, state: StationState, text: str) -> ValueKind | None:
    """Return the kind of value that the text would be if it were no item's id, or None."""
    if state.awaits_text:
        return "answer"
    if not re.match(r"[-+−]? *\d", text):
        return None
    equipment, balance = view.state.equipment.get(state.subject or ""), state.current_balance(view)
    sitting = balance and view.state.climate_at(balance, view.now)
    wants_climate = balance and (balance is equipment or not sitting)
    values = at_balance.parse_climate(text)
    # Two numbers might also be a mass with a space in it.
    if values and (wants_climate or len(values) == len(CLIMATE)):
        return "climate"
    if equipment and equipment.kind == "weight":
        return "check"
    if equipment and equipment.kind in ("oven", "freezer"):
        return None if _temperature_c(text) is None else "temperature"
    if equipment or state.subject is None:
        return None
    tracked = view.item(state.subject)
    if text.isdecimal() and len(text) == 1 and tracked.due and tracked.due.task == "cut":
        return "count"
    return "mass" if state.in_series or state.offered_reading(view, tracked) else None


def could_be(scan: ScanContext, kind: ValueKind, text: str) -> bool:
    """Return False if the text is sure to be refused as this kind of value."""
    if not scan.account.may("work"):
        return False
    if kind in ("mass", "check"):
        return frames.parse_typed(text, "mg").mass_mg is not None
    if kind == "temperature" and scan.equipment and scan.equipment.kind == "oven":
        return not scan.view.contents(scan.equipment)
    return kind != "answer" or not at_balance.is_only_numbers(text)


def store_value(scan: ScanContext, kind: ValueKind, typed: TypedText) -> Answer:
    """Store the typed text as this kind of value, and return the station's answer."""
    if kind == "answer":
        return command_handlers.answer_question(scan, typed.text)
    if kind == "climate":
        return at_balance.enter_climate(scan, at_balance.parse_climate(typed.text) or [])
    if kind == "check":
        return at_balance.check_balance(scan, typed.text, typed.in_one_burst)
    if kind == "count":
        return command_handlers.cut(scan, int(typed.text))
    if scan.equipment and (temperature_c := _temperature_c(typed.text)) is not None:
        _refuse_print_key(scan, typed)
        return _store_temperature(scan, scan.equipment, temperature_c)
    if not could_be(scan, kind, typed.text):
        # The text may have been meant as the next item's id, so the countdown stops.
        scan.state.on_pan = False
    return at_balance.weigh(scan, typed.text, typed.in_one_burst)


def _temperature_c(text: str) -> Decimal | None:
    try:
        return parse_typed_number(text.removesuffix("C").removesuffix("°"))
    except ValueError:
        return None


def _refuse_print_key(scan: ScanContext, typed: TypedText) -> None:
    """Refuse a temperature that looks like a mass from a balance's print key."""
    balance = scan.state.current_balance(scan.view)
    is_by_balance = balance and balance.protocol == "keyboard" and typed.in_one_burst
    if is_by_balance and could_be(scan, "mass", typed.text):
        raise InputError(tr("That looks like a reading from the balance. Scan its item first."))


def _store_temperature(scan: ScanContext, equipment: Equipment, temperature_c: Decimal) -> Answer:
    """Store what an oven is set to, or what a freezer's thermometer shows."""
    with scan.transaction(undoable=False) as work:
        values = {"name": equipment.name, "temperature": celsius(temperature_c)}
        if equipment.kind == "oven":
            oven = work.state.get_equipment(equipment.code)
            change_equipment(work, oven, {"temperature_c": temperature_c})
            return Answer("yes", tr("{name} is set to {temperature}.", **values))
        if check_freezer(work, equipment, temperature_c).passed:
            return Answer("yes", tr("{name} is at {temperature}.", **values))
    too_warm = tr("{name} is too warm, at {temperature}.", **values)
    return Answer("no", f"{too_warm}\n{tr('Tell the quality manager.')}")
