"""The station's one input: a code of any kind, or what a person or a balance typed."""

import re
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from typing import cast

from ..errors import InputError, LabError, StepRefusedError
from ..lab.bench import placing, weighing
from ..lab.bench.steps import names_of
from ..lab.checking import check_freezer
from ..lab.codes import as_scanned, is_code, looks_like_code
from ..lab.equipping import change_thing
from ..lab.held import Held
from ..lab.live import AlreadyStoredError, Lab, refuse_repeat
from ..lab.roles import Account
from ..lab.things import PLACES, Thing
from ..lab.views.finding import known_as
from ..language.phrases import celsius, listed
from ..language.translation import tr
from ..methods.vocabulary import Action
from ..schemas.forms import number_from
from . import at_balance, obeying
from .balances import Balances
from .commands import BY_CODE, Command, command_named
from .desk import Desk
from .hands import Answer, Hands
from .screen import Screen, screen_for


@dataclass(frozen=True)
class Scan:
    text: str
    hands: Hands
    in_one_burst: bool = False
    request: str | None = None
    # The answer to `request` got lost. It is looked up, and never carried out late.
    recovering: bool = False


def scanned(lab: Lab, balances: Balances, who: Account, scan: Scan) -> Screen:
    """A refusal is an answer like any other. Empty text only looks."""
    hands = scan.hands.model_copy()
    if scan.recovering:
        _require_settled(lab, who)
        # Scans were missed, so what the station holds may not be what the person holds.
        hands.pick_up(None)
    try:
        with lab.looking() as view:
            refuse_repeat(view, scan.request)
            answer = _understood(Desk(lab, balances, who, hands, scan.request, view), scan)
    except AlreadyStoredError:
        hands.stored_as(scan.request)
        answer = Answer("yes", tr("That was stored the first time."))
    except StepRefusedError as refusal:
        hands.refused = cast(list[tuple[str, Action]], list(refusal.steps))
        answer = Answer("no", str(refusal))
    except InputError as refusal:
        answer = Answer("no", str(refusal))
    except LabError as failure:
        answer = Answer("no", f"{failure}\n{_outcome(lab, hands, scan.request)}")
    with lab.looking() as view:
        return screen_for(view, who, hands, answer)


def _outcome(lab: Lab, hands: Hands, request: str | None) -> str:
    """After a failure, which may have come between a commit and its acknowledgement."""
    try:
        with lab.looking() as view:
            refuse_repeat(view, request)
    except AlreadyStoredError:
        hands.stored_as(request)
        return tr("The scan was stored all the same.")
    return tr("Nothing was stored.")


def _require_settled(lab: Lab, who: Account) -> None:
    """A scan whose answer got lost goes on, in whichever process, and may yet be stored."""
    with _under_way(lab, who) as is_the_only_one:
        if not is_the_only_one:
            raise LabError(tr("The last scan is still under way. Ask again."))
    # It may also be waiting for its turn to write.
    with lab.database.writing():
        pass


@contextmanager
def _under_way(lab: Lab, who: Account) -> Iterator[bool]:
    with ExitStack() as stack:
        is_the_only_one = True
        # A full disk takes no lock file, and no record either.
        with suppress(OSError):
            is_the_only_one = bool(stack.enter_context(lab.database.holding(f"scan by {who.name}")))
        yield is_the_only_one


def _understood(desk: Desk, scan: Scan) -> Answer:
    text, code, register = scan.text.strip(), as_scanned(scan.text), desk.view.register
    if scan.recovering:
        raise InputError(
            tr("The connection is back. The last scan was not stored: begin it again.")
        )
    if not text:
        return Answer()
    if command := BY_CODE.get(code) or _typed_command(desk, text):
        # A command may wait long for a balance or a printer.
        with _under_way(desk.lab, desk.who):
            return obeying.obey(desk, command)
    if not is_code(code):
        return _typed(desk, scan, misread=looks_like_code(code))
    if wearer := register.wearer_of(code):
        return Answer("ask", tr("{name}, type your PIN.", name=wearer.name), badge=code)
    if code in register.things:
        return _thing(desk, register.things[code])
    return _item(desk, code)


def _typed_command(desk: Desk, text: str) -> Command | None:
    """An item of that name comes first, and so does an answer, unless it is a yes or a no."""
    command = command_named(text)
    if desk.hands.awaits_words:
        return command if command in ("clear", "confirm") else None
    return command if command and not known_as(desk.view, text) else None


def _item(desk: Desk, code: str) -> Answer:
    if desk.hands.asking == "fill" and (tray := desk.thing):
        with desk.acting() as act:
            held = act.item(code)
            placing.put(act, [held], tray, with_tray=False)
        return Answer("yes", tr("{items} → {place}", items=held.name, place=tray.name))
    # Whatever was in hand is put down even if the code is unknown, or the next scan would move it.
    desk.hands.pick_up(None)
    desk.hands.pick_up(desk.view.item(code).code)
    return Answer()


def _thing(desk: Desk, thing: Thing) -> Answer:
    hands, in_hand = desk.hands, desk.thing if desk.hands.in_hand else None
    holds_item = hands.in_hand and hands.subject is not None and desk.thing is None
    hands.asking = None
    if thing.kind == "balance":
        return _balance(desk, thing, holds_item)
    takes_item = holds_item and not (thing.kind == "tray" and hands.just_weighed)
    takes_tray = in_hand and in_hand.kind == "tray" and thing.kind != "tray"
    if thing.kind in PLACES and (takes_item or takes_tray):
        return _put(desk, thing)
    if in_hand and (in_hand.kind, thing.kind) == ("box", "freezer"):
        with desk.acting(undoable=False) as act:
            placing.move_box(act, act.register.thing(in_hand.code), thing)
        hands.in_hand = False
        return Answer("yes", tr("{items} → {place}", items=in_hand.name, place=thing.name))
    hands.pick_up(thing.code)
    if thing.kind == "tray" and desk.who.may("work") and not desk.view.contents(thing):
        hands.asking = "fill"
    return Answer()


def _balance(desk: Desk, balance: Thing, holds_item: bool) -> Answer:
    if balance.retired:
        raise InputError(tr("{name} is no longer in use.", name=balance.name))
    desk.hands.balance = balance.code
    if not (holds_item or (desk.thing and desk.thing.kind == "weight")):
        desk.hands.pick_up(balance.code)
    elif holds_item and weighing.turn_of(
        held := desk.item(desk.view), desk.view.now, desk.hands.again
    ):
        weighing.admit_reading(desk.view, held, balance, desk.hands.again, None)
    return Answer("yes", tr("This station weighs on {balance}.", balance=balance.name))


def _put(desk: Desk, place: Thing) -> Answer:
    with desk.acting() as act:
        items, place = desk.items(act), act.register.thing(place.code)
        arrived = placing.put(
            act, items, place, with_tray=desk.thing is not None, again=desk.hands.again
        )
    if place.kind == "tray":
        desk.hands.pick_up(place.code)
    else:
        desk.hands.in_hand, desk.hands.refused, desk.hands.again = False, [], False
    name = act.register.full_name(place)
    if not arrived:
        return Answer("plain", tr("Already in {place}.", place=name))
    if len(arrived) == 1 and place.kind != "tray":
        there = Held.of(act.replayed(arrived[0].campaign), arrived[0].name).whereabouts
        name = there.place_name or name
    temperature_c = act.register.temperature_c(place)
    where = name if temperature_c is None else f"{name}, {celsius(temperature_c)}"
    return Answer("yes", tr("{items} → {place}", items=names_of(arrived), place=where))


def _typed(desk: Desk, scan: Scan, misread: bool) -> Answer:
    text = scan.text.strip()
    if desk.hands.awaits_words and not misread:
        return obeying.answer(desk, text)
    if re.match(r"[-+−]? *\d", text) and (answer := _number(desk, scan)):
        return answer
    # It may have been the next item's label. The one before must not take its readings.
    is_filling = desk.hands.asking == "fill"
    if not (is_filling or text[0].isdigit()):
        desk.hands.pick_up(None)
    found = known_as(desk.view, text)
    if len(found) == 1:
        return _item(desk, found[0].code)
    if found:
        if not is_filling:
            desk.hands.pick_up(None)
        campaigns = listed(dict.fromkeys(held.campaign for held in found))
        raise InputError(
            tr("{text} is in {campaigns}. Scan its label.", text=text, campaigns=campaigns)
        )
    if misread:
        raise InputError(tr("{text} was misread: its check character is wrong.", text=repr(text)))
    raise InputError(tr("{text} is neither a code nor an item in work.", text=repr(text[:40])))


def _number(desk: Desk, scan: Scan) -> Answer | None:
    """A climate, an oven's temperature, a count of pieces or a mass, whichever is in question."""
    text, thing = scan.text.strip(), desk.thing
    balance, view = desk.hands.balance_in(desk.view), desk.view
    asked = balance and (balance is thing or not view.register.sitting_at(balance, view.now))
    # Two numbers might also be a mass with a space in it.
    if (values := at_balance.climate_in(text)) and (asked or len(values) == len(weighing.CLIMATE)):
        return at_balance.begin_sitting(desk, values)
    if thing and thing.kind == "weight":
        return at_balance.check_balance(desk, text, scan.in_one_burst)
    if thing and thing.kind in ("oven", "freezer"):
        return _temperature(desk, thing, text)
    if thing or desk.hands.subject is None:
        return None
    held = desk.item(desk.view)
    if text.isdecimal():
        is_count = held.due is not None and held.due.task == "cut" and len(text) == 1
        return obeying.cut(desk, int(text)) if is_count else None
    is_due = desk.hands.turn_offered(desk.view, held)
    return at_balance.weigh(desk, text, scan.in_one_burst) if is_due else None


def _temperature(desk: Desk, thing: Thing, text: str) -> Answer | None:
    """What an oven is set to, or what a freezer's thermometer shows."""
    try:
        temperature_c = number_from(text.removesuffix("C").removesuffix("°"))
    except ValueError:
        return None
    with desk.acting(undoable=False) as act:
        values = {"name": thing.name, "temperature": celsius(temperature_c)}
        if thing.kind == "oven":
            change_thing(act, act.register.thing(thing.code), {"temperature_c": temperature_c})
            return Answer("yes", tr("{name} is set to {temperature}.", **values))
        if check_freezer(act, thing, temperature_c).passed:
            return Answer("yes", tr("{name} is at {temperature}.", **values))
    too_warm = tr("{name} is too warm, at {temperature}.", **values)
    return Answer("no", f"{too_warm}\n{tr('Tell the quality manager.')}")
