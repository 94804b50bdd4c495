"""The station's part in weighing: the climate, a reading from any source, and a query."""

import re
from collections.abc import Iterator
from contextlib import contextmanager

from ..errors import InputError
from ..lab.bench import weighing
from ..lab.bench.weighing import CLIMATE
from ..lab.equipment import calibration
from ..lab.equipment.kinds import Equipment
from ..lab.held import Held
from ..lab.live import Lab, refuse_repeat
from ..lab.quality_records import Reading
from ..lab.view import View
from ..language.figures import fixed
from ..language.phrases import capitalised, joined
from ..language.translation import tr
from ..methods.checks.items import check_items
from ..methods.wording import step_name
from .balances import Balances, typed_reading
from .desk import Desk
from .hands import Answer, Hands
from .training_masses import mass_on_pan_mg, weight_on_pan_mg

_BESIDE_A_MASS = {"kg", "g", "mg", "ug", "μg", "s", "st", "us", "n", "net"}


@contextmanager
def item_reading(
    lab: Lab,
    balances: Balances,
    code: str,
    balance: Equipment,
    again: bool,
    seen: int | None,
    typed: str | None,
    in_one_burst: bool = False,
) -> Iterator[Reading]:
    """Give the typed reading, or else read the balance and reserve it until that is stored.

    The balance is asked only for a reading that may be stored, and with no transaction open.
    """
    if typed is not None:
        yield typed_reading(typed, balance, in_one_burst)
        return
    with lab.looking() as view:
        held = view.item(code)
        turn = weighing.admit_reading(view, held, balance, again, seen)
        simulated_mg = mass_on_pan_mg(held, turn.stage) if view.register.training else None
    with balances.reserved(balance):
        yield balances.read(balance, simulated_mg)


def require_as_shown(view: View, hands: Hands, held: Held) -> None:
    """Refuse to go on if the item's weighing is no longer where the screen showed it."""
    weighing.require_unchanged(held, hands.readings_seen)
    # A person who was told to check the pan has done so, and may as well begin a new series.
    if hands.in_series and (hands.on_pan or not hands.turn_offered(view, held)):
        weighing.require_open_series(view, held)


def weigh(desk: Desk, typed: str | None = None, in_one_burst: bool = False) -> Answer:
    hands, view, held = desk.hands, desk.view, desk.item(desk.view)
    desk.who.require("work")
    refuse_repeat(view, desk.request)
    require_as_shown(view, hands, held)
    if (balance := hands.balance_in(view)) is None:
        raise InputError(tr("Scan the balance first."))
    asked = (hands.again, hands.readings_seen)
    if view.register.sitting_at(balance, view.now) is None:
        turn = weighing.admit_reading(view, held, balance, *asked)
        if turn.series is None:
            raise InputError(tr("Enter the room’s climate first."))
    source = item_reading(desk.lab, desk.balances, held.code, balance, *asked, typed, in_one_burst)
    with source as reading, desk.acting() as act:
        held = act.item(held.code)
        require_as_shown(act, hands, held)
        doubt = weighing.take_reading(act, held, balance, reading, *asked, hands.exposed_since)
    hands.on_pan = True
    if doubt:
        return Answer("ask", f"{tr('{mass} mg?', mass=reading.mass_mg)} {doubt}")
    return _verdict(desk, Held.of(act.replayed(held.campaign), held.name))


def check_balance(desk: Desk, typed: str | None = None, in_one_burst: bool = False) -> Answer:
    """With the check weight that the station holds."""
    desk.who.require("work")
    refuse_repeat(desk.view, desk.request)
    weight, balance = (
        desk.view.register.thing(desk.hands.subject or ""),
        desk.hands.balance_in(desk.view),
    )
    if balance is None:
        raise InputError(tr("Scan the balance first."))
    source = weight_reading(desk.view, desk.balances, balance, weight, typed, in_one_burst)
    with source as reading, desk.acting(undoable=False) as act:
        check = calibration.check_balance(act, balance, act.register.thing(weight.code), reading)
    figures = {
        "name": balance.name,
        "off": check.value - check.target,
        "limit": weight.tolerance_mg,
    }
    if check.passed:
        desk.hands.pick_up(balance.code)
        return Answer(
            "yes", tr("{name} has passed: {off} mg off, of {limit} mg allowed.", **figures)
        )
    failed = tr("{name} has FAILED: {off} mg off, of {limit} mg allowed.", **figures)
    return Answer("no", f"{failed}\n{tr('Tell the quality manager.')}")


@contextmanager
def weight_reading(
    view: View,
    balances: Balances,
    balance: Equipment,
    weight: Equipment,
    typed: str | None,
    in_one_burst: bool = False,
) -> Iterator[Reading]:
    """Give the typed reading of a check, or else read the balance and reserve it meanwhile."""
    if typed is not None:
        yield typed_reading(typed, balance, in_one_burst)
        return
    calibration.admit_check(view, balance, weight)
    simulated_mg = weight_on_pan_mg(weight, view.now) if view.register.training else None
    with balances.reserved(balance):
        yield balances.read(balance, simulated_mg)


def accept(desk: Desk) -> Answer:
    with desk.acting() as act:
        held = desk.item(act)
        weighing.confirm_reading(act, held, desk.hands.query_seen)
    return _verdict(desk, Held.of(act.replayed(held.campaign), held.name))


def _verdict(desk: Desk, held: Held) -> Answer:
    """On the series that has just had a reading."""
    desk.hands.again, desk.hands.just_weighed, desk.hands.in_hand = False, True, True
    desk.hands.readings_seen = weighing.readings_seen(held)
    station, series = weighing.latest_series(held)
    step, readings = capitalised(step_name(station.action)), series.weighing.readings_mg
    if series.verdict == "too-few-readings":
        number, needed = len(readings), station.rule.readings
        message = tr(
            "Reading {number} of {all}: {mass} mg", number=number, all=needed, mass=readings[-1]
        )
        return Answer("plain", message)
    if series.verdict == "accepted" or not station.rule.must_settle:
        digits = -int(readings[0].as_tuple().exponent)
        mean = fixed(series.mean_mg, digits + (len(readings) > 1))
        accepted = f"{step}: {mean} mg, {series.in_words}."
        fault = _fault_shown_by(held) if held.item.role in ("control", "pile") else None
        return Answer("ask", f"{accepted} {fault}") if fault else Answer("yes", accepted)
    if series.verdict == "scatter":
        message = tr(
            "The readings scatter by {scatter} mg; {limit} mg is allowed. Weigh again.",
            scatter=fixed(series.scatter_mg or 0, 3),
            limit=held.trails.records.method.series.max_scatter_mg,
        )
        return Answer("no", message)
    message = tr("Trend: {item} is {direction}.", item=held.name, direction=series.in_words)
    tell = held.trails.records.method.series.report_trends and tr("Tell the quality manager.")
    return Answer("no", joined(message, tell, by=" "))


def _fault_shown_by(check: Held) -> str | None:
    """A control's drift, or a pile that is not the sum of its parts."""
    found = (f for f in check_items(check.trails, check.stored.figures) if f.subject == check.name)
    return next((f.message for f in found if f.code in ("control-drift", "mass-balance")), None)


def climate_in(text: str) -> list[str] | None:
    """Two or three numbers, with or without their units.

    >>> climate_in("21,5 °C 45 % 1013"), climate_in("148.35 mg")
    (['21,5', '45', '1013'], None)
    """
    values = re.sub(r"°?C\b|%|hPa|[;/]", " ", text).split()
    are_numbers = all(re.fullmatch(r"\d+([.,]\d+)?", value) for value in values)
    return values if are_numbers and len(values) in (2, 3) else None


def is_only_figures(text: str) -> bool:
    """Numbers, with at most their units and the marks that balances put in front.

    >>> is_only_figures("S S  1282.53 mg"), is_only_figures("2 fibres")
    (True, False)
    """
    words = set(re.findall(r"[^\W\d]+", text.casefold()))
    return any(map(str.isdigit, text)) and (words <= _BESIDE_A_MASS or bool(climate_in(text)))


def begin_sitting(desk: Desk, values: list[str]) -> Answer:
    if (balance := desk.hands.balance_in(desk.view)) is None:
        raise InputError(tr("Scan the balance first."))
    try:
        with desk.acting(undoable=False) as act:
            weighing.begin_sitting(act, balance, dict(zip(CLIMATE, values, strict=False)))
    except InputError as refusal:
        if refusal.problems:
            raise InputError(
                tr("Type °C, % and hPa, in this order, such as 21.5 45 1013.")
            ) from None
        raise
    return Answer("yes", tr("The climate is noted.") if values else tr("No climate is recorded."))
