"""The station's one input: a code of any kind, or what a person or a balance typed."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from typing import cast

from ..errors import InputError, LabError, NotFoundError, StepRefusedError
from ..lab.bench import placing, weighing
from ..lab.bench.item_ids import codes_with_id
from ..lab.bench.steps import names_of
from ..lab.codes import as_scanned, is_code, looks_like_code
from ..lab.equipment.kinds import PLACES, Equipment
from ..lab.held import Held
from ..lab.live import AlreadyStoredError, Lab, refuse_repeat
from ..lab.roles import Account
from ..lab.views.finding import PAGE, known_as
from ..language.phrases import celsius, listed
from ..language.translation import phrase, tr
from ..methods.vocabulary import Action
from . import obeying
from .balances import Balances
from .commands import BY_CODE, Command, command_named
from .desk import Desk
from .hands import Answer, Hands, TypedText
from .screen import Screen, screen_for
from .typed_values import could_be, store_value, value_kind

# Typing an ambiguous number again with its unit says that it is a value.
_UNIT_CHARACTERS = " mgµμu°C"
_ANSWER_FIRST = phrase("Nothing was stored. Answer the question first.")


@dataclass(frozen=True)
class Scan:
    text: str
    hands: Hands
    in_one_burst: bool = False
    request: str | None = None
    # The answer to `request` got lost. It is looked up, and never carried out late.
    recovering: bool = False
    # After a pause, the person at the station may know nothing of what it holds or has asked.
    after_pause: bool = False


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
    text, code = scan.text.strip(), as_scanned(scan.text)
    if scan.recovering:
        raise InputError(
            tr("The connection is back. The last scan was not stored: begin it again.")
        )
    if scan.after_pause:
        _put_down_after_pause(desk.hands)
    if not text:
        return Answer()
    if command := BY_CODE.get(code) or _typed_command(desk, text):
        if desk.hands.ambiguous and command != "clear":
            return _resolve_ambiguity(desk, desk.hands.ambiguous, command)
        # A command may wait long for a balance or a printer.
        with _under_way(desk.lab, desk.who):
            return obeying.obey(desk, command)
    if not is_code(code):
        typed = TypedText(text=text, in_one_burst=scan.in_one_burst)
        return _typed(desk, typed, misread=looks_like_code(code))
    return _label(desk, code, text)


def _label(desk: Desk, code: str, text: str) -> Answer:
    register = desk.view.register
    if wearer := register.wearer_of(code):
        return Answer("ask", tr("{name}, type your PIN.", name=wearer.name), badge=code)
    if code in register.things:
        return _thing(desk, register.things[code])
    try:
        return _item(desk, code)
    except NotFoundError:
        # A lab's own id may happen to end in a valid check character.
        if found := known_as(desk.view, text):
            return _only_item(desk, text, found)
        raise


def _put_down_after_pause(hands: Hands) -> None:
    hands.in_hand = False
    if hands.asking or hands.ambiguous:
        hands.pick_up(None)
        raise InputError(
            tr("The question was left open too long. Nothing was stored: begin again.")
        )


def _typed_command(desk: Desk, text: str) -> Command | None:
    """An item of that name comes first, and so does an answer, unless it is a yes or a no."""
    command = command_named(text)
    if desk.hands.ambiguous:
        return command
    if desk.hands.awaits_words:
        return command if command in ("clear", "confirm") else None
    return command if command and not known_as(desk.view, text) else None


def _item(desk: Desk, code: str) -> Answer:
    hands = desk.hands
    if hands.asking == "fill" and (tray := desk.thing):
        with desk.acting() as act:
            held = act.item(code)
            placing.put(act, [held], tray, with_tray=False)
        hands.ambiguous = None
        return Answer("yes", tr("{items} → {place}", items=held.name, place=tray.name))
    stays_on_pan, seen = hands.on_pan and hands.subject == code, hands.readings_seen
    # Whatever was in hand is put down even if the code is unknown, or the next scan would move it.
    hands.pick_up(None)
    hands.pick_up(desk.view.item(code).code)
    hands.on_pan, hands.readings_seen = stays_on_pan, seen
    return Answer()


def _thing(desk: Desk, thing: Equipment) -> Answer:
    if desk.hands.ambiguous and thing.kind in PLACES and thing.code != desk.hands.subject:
        raise InputError(tr(_ANSWER_FIRST))
    if desk.hands.ambiguous:
        desk.hands.pick_up(None)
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
    left_behind = _name_of_what_is_due_in(desk, thing)
    hands.pick_up(thing.code)
    if thing.kind == "tray" and desk.who.may("work") and not desk.view.contents(thing):
        hands.asking = "fill"
    if left_behind:
        message = tr(
            "Nothing was stored. To move {name}, scan it again and then {place}.",
            name=left_behind,
            place=desk.view.register.full_name(thing),
        )
        return Answer("no", message)
    return Answer()


def _name_of_what_is_due_in(desk: Desk, place: Equipment) -> str | None:
    """Name the item or tray on the screen if it goes to such a place next."""
    if desk.thing and desk.thing.kind != "tray":
        return None
    # The screen may show nothing, an empty tray, or an item that has been withdrawn since.
    with suppress(InputError):
        items = desk.items(desk.view)
        if any(placing.is_next_place(held, place) for held in items):
            return (desk.thing or items[0]).name
    return None


def _balance(desk: Desk, balance: Equipment, holds_item: bool) -> Answer:
    if balance.retired:
        raise InputError(tr("{name} is no longer in use.", name=balance.name))
    desk.hands.balance = balance.code
    if not (holds_item or (desk.thing and desk.thing.kind == "weight")):
        desk.hands.pick_up(balance.code)
    elif holds_item and weighing.turn_of(desk.view, held := desk.item(desk.view), desk.hands.again):
        weighing.admit_reading(desk.view, held, balance, desk.hands.again, None)
    return Answer("yes", tr("This station weighs on {balance}.", balance=balance.name))


def _put(desk: Desk, place: Equipment) -> Answer:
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


def _typed(desk: Desk, typed: TypedText, misread: bool) -> Answer:
    hands, text = desk.hands, typed.text
    kind = None if misread else value_kind(desk.view, hands, text)
    is_id = bool((kind or text[0].isdigit()) and codes_with_id(desk.view, text))
    if kind:
        if is_id and could_be(desk, kind, text):
            hands.ambiguous, hands.on_pan = typed, False
            message = tr("{text} is also an item’s id. Nothing is stored yet.", text=text)
            return Answer("ask", message)
        if kind == "answer" or not is_id:
            # Until the question is answered, nobody knows which item a further value belongs to.
            if hands.ambiguous and text.rstrip(_UNIT_CHARACTERS) != hands.ambiguous.text:
                raise InputError(tr(_ANSWER_FIRST))
            hands.ambiguous = None
            return store_value(desk, kind, typed)
    if text.isprintable() and (found := known_as(desk.view, text)):
        return _only_item(desk, text, found)
    hands.on_pan = False
    # It may have been the next item's label. The one before must not take its readings.
    if hands.asking != "fill" and (is_id or not text[0].isdigit()):
        hands.pick_up(None)
    if misread:
        raise InputError(tr("{text} was misread: its check character is wrong.", text=repr(text)))
    raise InputError(tr("{text} is neither a code nor an item in work.", text=repr(text[:40])))


def _only_item(desk: Desk, text: str, found: list[Held]) -> Answer:
    """Pick up the item that was found under this id, unless there are several or none."""
    if len(found) == 1:
        return _item(desk, found[0].code)
    if desk.hands.asking != "fill":
        desk.hands.pick_up(None)
    if not found:
        raise InputError(tr("{text} is neither a code nor an item in work.", text=repr(text[:40])))
    campaigns = listed(dict.fromkeys(held.campaign for held in found))
    raise InputError(
        tr("{text} is in {campaigns}. Scan its label.", text=text, campaigns=campaigns)
    )


def _resolve_ambiguity(desk: Desk, typed: TypedText, command: Command) -> Answer:
    """CONFIRM takes the text for an id, since that is the answer that stores no value."""
    if command not in ("confirm", "accept"):
        raise InputError(tr(_ANSWER_FIRST))
    desk.hands.ambiguous = None
    if command == "confirm":
        # An item in work comes before those that are finished.
        view, text = desk.view, typed.text
        found = known_as(view, text) or list(map(view.item, codes_with_id(view, text)[:PAGE]))
        return _only_item(desk, text, found)
    if (kind := value_kind(desk.view, desk.hands, typed.text)) is None:
        raise InputError(tr("Nothing was stored, because no such value is due any more."))
    answer = store_value(desk, kind, typed)
    # The value was typed a while ago, and does not show what is on the pan now.
    desk.hands.on_pan = False
    return answer
