"""Handle the station's one input: a code of any kind, or text from a person or a balance."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from typing import cast

from ..errors import InputError, LabError, NotFoundError, StepRefusedError
from ..lab.access.roles import Account
from ..lab.bench import placing, weighing
from ..lab.bench.item_ids import codes_with_id
from ..lab.bench.steps import format_names
from ..lab.codes import is_code, looks_like_code, normalise_scan
from ..lab.equipment.kinds import PLACES, Equipment
from ..lab.state.lab import AlreadyStoredError, Lab, refuse_repeat
from ..lab.state.tracked_item import TrackedItem
from ..lab.views.search import PAGE_SIZE, find_unfinished
from ..language.phrases import celsius, join_and
from ..language.translation import phrase, tr
from ..methods.vocabulary import Action
from . import command_handlers
from .balances import Balances
from .commands import BY_CODE, Command, find_command
from .context import ScanContext
from .screen import Screen, build_screen
from .state import Answer, StationState, TypedText
from .typed_values import could_be, store_value, value_kind

# Typing an ambiguous number again with its unit says that it is a value.
_UNIT_CHARACTERS = " mgµμu°C"
_UNKNOWN_TEXT = phrase("{text} is neither a code nor an unfinished item. Scan the label.")
_ANSWER_FIRST = phrase("Nothing was stored. Answer the question first.")


@dataclass(frozen=True)
class ScanInput:
    """A scan is the text that a station sends, together with the station's state."""

    text: str
    state: StationState
    in_one_burst: bool = False
    request: str | None = None
    # The answer to `request` was lost. The request is looked up, and never carried out late.
    recovering: bool = False
    # After a pause, the person at the station may not know what is selected or was asked.
    after_pause: bool = False


def handle_scan(lab: Lab, balances: Balances, account: Account, scan_input: ScanInput) -> Screen:
    """Handle one scan, and return the screen to show next.

    A refusal is returned as an answer, not raised. Empty text only refreshes the screen.
    """
    state = scan_input.state.model_copy()
    if scan_input.recovering:
        _require_no_scan_running(lab, account)
        # Scans were missed, so the selected item may not be the one in the person's hand.
        state.select(None)
    try:
        with lab.read() as view:
            refuse_repeat(view, scan_input.request)
            scan = ScanContext(lab, balances, account, state, scan_input.request, view)
            answer = _dispatch_scan(scan, scan_input)
    except AlreadyStoredError:
        state.mark_stored(scan_input.request)
        answer = Answer("yes", tr("That scan was already stored."))
    except StepRefusedError as refusal:
        state.refused = cast(list[tuple[str, Action]], list(refusal.steps))
        answer = Answer("no", str(refusal))
    except InputError as refusal:
        answer = Answer("no", str(refusal))
    except LabError as failure:
        answer = Answer("no", f"{failure}\n{_report_outcome(lab, state, scan_input.request)}")
    with lab.read() as view:
        return build_screen(view, account, state, answer)


def _report_outcome(lab: Lab, state: StationState, request: str | None) -> str:
    """Say whether a failed scan was stored, as the failure may have followed the commit."""
    try:
        with lab.read() as view:
            refuse_repeat(view, request)
    except AlreadyStoredError:
        state.mark_stored(request)
        return tr("The scan was stored despite this error.")
    return tr("Nothing was stored.")


def _require_no_scan_running(lab: Lab, account: Account) -> None:
    """Raise LabError if the account's last scan is still being handled.

    A scan whose answer was lost carries on, in whichever process, and may yet be stored.
    """
    with _scan_lock(lab, account) as acquired:
        if not acquired:
            raise LabError(tr("The last scan is still under way. Try again."))
    # The scan may also be waiting for its turn to write, so queue up behind it.
    with lab.database.writing():
        pass


@contextmanager
def _scan_lock(lab: Lab, account: Account) -> Iterator[bool]:
    """Hold the lock that marks this account's scan as running, and yield whether it was free."""
    with ExitStack() as stack:
        acquired = True
        # On a full disk the lock file fails, but then no record can be stored either.
        with suppress(OSError):
            acquired = bool(stack.enter_context(lab.database.lock(f"scan by {account.name}")))
        yield acquired


def _dispatch_scan(scan: ScanContext, scan_input: ScanInput) -> Answer:
    text, code = scan_input.text.strip(), normalise_scan(scan_input.text)
    if scan_input.recovering:
        message = tr("The connection is back. The last scan was not stored: begin it again.")
        raise InputError(message)
    if scan_input.after_pause:
        scan.state.in_hand = False
        if scan.state.asking or scan.state.ambiguous:
            scan.state.select(None)
            message = tr("The question was left open too long. Nothing was stored: begin again.")
            raise InputError(message)
    if not text:
        return Answer()
    if command := BY_CODE.get(code) or _typed_command(scan, text):
        if scan.state.ambiguous and command != "clear":
            return _resolve_ambiguity(scan, scan.state.ambiguous, command)
        # A command may wait long for a balance or a printer.
        with _scan_lock(scan.lab, scan.account):
            return command_handlers.handle_command(scan, command)
    if not is_code(code):
        typed = TypedText(text=text, in_one_burst=scan_input.in_one_burst)
        return _handle_text(scan, typed, misread=looks_like_code(code))
    return _handle_label(scan, code, text)


def _handle_label(scan: ScanContext, code: str, text: str) -> Answer:
    lab_state = scan.view.state
    if owner := lab_state.find_by_badge(code):
        return Answer("ask", tr("{name}, type your PIN.", name=owner.name), badge=code)
    if code in lab_state.equipment:
        return _handle_equipment(scan, lab_state.equipment[code])
    try:
        return _handle_item(scan, code)
    except NotFoundError:
        # A lab's own id may happen to end in a valid check character.
        if matches := find_unfinished(scan.view, text):
            return _handle_matches(scan, text, matches)
        raise


def _typed_command(scan: ScanContext, text: str) -> Command | None:
    """Return the command that the text names, unless the text means something else.

    An item with that name takes priority. So does an answer to an open question, unless the text is
    CONFIRM or CLEAR.
    """
    command = find_command(text)
    if scan.state.ambiguous:
        return command
    if scan.state.awaits_text:
        return command if command in ("clear", "confirm") else None
    return command if command and not find_unfinished(scan.view, text) else None


def _handle_item(scan: ScanContext, code: str) -> Answer:
    state = scan.state
    if state.asking == "fill" and (tray := scan.equipment):
        with scan.transaction() as work:
            tracked = work.item(code)
            placing.put(work, [tracked], tray, with_tray=False)
        state.ambiguous = None
        return Answer("yes", tr("{items} → {place}", items=tracked.name, place=tray.name))
    stays_on_pan, seen = state.on_pan and state.subject == code, state.readings_seen
    # Deselect first, or after an unknown code the next scan would move the previous item.
    state.select(None)
    state.select(scan.view.item(code).code)
    state.on_pan, state.readings_seen = stays_on_pan, seen
    return Answer()


def _handle_equipment(scan: ScanContext, equipment: Equipment) -> Answer:
    state = scan.state
    if state.ambiguous:
        if equipment.kind in PLACES and equipment.code != state.subject:
            raise InputError(tr(_ANSWER_FIRST))
        state.select(None)
    in_hand = scan.equipment if state.in_hand else None
    holds_item = state.in_hand and state.subject is not None and scan.equipment is None
    state.asking = None
    if equipment.kind == "balance":
        return _handle_balance(scan, equipment, holds_item)
    takes_item = holds_item and not (equipment.kind == "tray" and state.just_weighed)
    takes_tray = in_hand and in_hand.kind == "tray" and equipment.kind != "tray"
    if equipment.kind in PLACES and (takes_item or takes_tray):
        return _put_in_place(scan, equipment)
    if in_hand and (in_hand.kind, equipment.kind) == ("box", "freezer"):
        with scan.transaction(undoable=False) as work:
            placing.move_box(work, work.state.get_equipment(in_hand.code), equipment)
        state.in_hand = False
        return Answer("yes", tr("{items} → {place}", items=in_hand.name, place=equipment.name))
    left_behind = _name_if_due_in(scan, equipment)
    state.select(equipment.code)
    if equipment.kind == "tray" and scan.account.may("work") and not scan.view.contents(equipment):
        state.asking = "fill"
    if left_behind:
        message = phrase("Nothing was stored. To move {name}, scan it again and then {place}.")
        place = scan.view.state.full_name(equipment)
        return Answer("no", tr(message, name=left_behind, place=place))
    return Answer()


def _name_if_due_in(scan: ScanContext, place: Equipment) -> str | None:
    """Name the item or tray on the screen if it goes to such a place next."""
    if scan.equipment and scan.equipment.kind != "tray":
        return None
    # The screen may show nothing, an empty tray, or an item that has been withdrawn since.
    with suppress(InputError):
        items = scan.items(scan.view)
        if any(placing.is_next_place(tracked, place) for tracked in items):
            return (scan.equipment or items[0]).name
    return None


def _handle_balance(scan: ScanContext, balance: Equipment, holds_item: bool) -> Answer:
    if balance.retired:
        raise InputError(tr("{name} is no longer in use.", name=balance.name))
    scan.state.balance = balance.code
    if not (holds_item or (scan.equipment and scan.equipment.kind == "weight")):
        scan.state.select(balance.code)
    elif holds_item:
        tracked, again = scan.item(scan.view), scan.state.again
        if weighing.next_reading(scan.view, tracked, again):
            weighing.check_may_weigh(scan.view, tracked, balance, again, None)
    return Answer("yes", tr("This station weighs on {balance}.", balance=balance.name))


def _put_in_place(scan: ScanContext, place: Equipment) -> Answer:
    with scan.transaction() as work:
        items, place = scan.items(work), work.state.get_equipment(place.code)
        with_tray = scan.equipment is not None
        arrived = placing.put(work, items, place, with_tray, scan.state.again)
    if place.kind == "tray":
        scan.state.select(place.code)
    else:
        scan.state.in_hand, scan.state.refused, scan.state.again = False, [], False
    name = work.state.full_name(place)
    if not arrived:
        return Answer("plain", tr("Already in {place}.", place=name))
    if len(arrived) == 1 and place.kind != "tray":
        moved = TrackedItem.of(work.campaign_or_empty(arrived[0].campaign), arrived[0].name)
        name = moved.whereabouts.place_name or name
    temperature_c = work.state.temperature_c(place)
    where = name if temperature_c is None else f"{name}, {celsius(temperature_c)}"
    return Answer("yes", tr("{items} → {place}", items=format_names(arrived), place=where))


def _handle_text(scan: ScanContext, typed: TypedText, misread: bool) -> Answer:
    state, text = scan.state, typed.text
    kind = None if misread else value_kind(scan.view, state, text)
    is_id = bool((kind or text[0].isdigit()) and codes_with_id(scan.view, text))
    if kind:
        if is_id and could_be(scan, kind, text):
            state.ambiguous, state.on_pan = typed, False
            message = tr("{text} is also an item’s id. Nothing is stored yet.", text=text)
            return Answer("ask", message)
        if kind == "answer" or not is_id:
            # Until the question is answered, nobody knows which item a further value belongs to.
            if state.ambiguous and text.rstrip(_UNIT_CHARACTERS) != state.ambiguous.text:
                raise InputError(tr(_ANSWER_FIRST))
            state.ambiguous = None
            return store_value(scan, kind, typed)
    if text.isprintable() and (matches := find_unfinished(scan.view, text)):
        return _handle_matches(scan, text, matches)
    state.on_pan = False
    # The text may be the next item's label, so the previous item must not get its readings.
    if state.asking != "fill" and (is_id or not text[0].isdigit()):
        state.select(None)
    if misread:
        raise InputError(tr("{text} was misread. Scan it again.", text=repr(text)))
    raise InputError(tr(_UNKNOWN_TEXT, text=repr(text[:40])))


def _handle_matches(scan: ScanContext, text: str, matches: list[TrackedItem]) -> Answer:
    """Select the item that was found under this id, or refuse if there are several or none."""
    if len(matches) == 1:
        return _handle_item(scan, matches[0].code)
    if scan.state.asking != "fill":
        scan.state.select(None)
    if not matches:
        raise InputError(tr(_UNKNOWN_TEXT, text=repr(text[:40])))
    campaigns = join_and(dict.fromkeys(tracked.campaign for tracked in matches))
    message = tr("{text} is in {campaigns}. Scan its label.", text=text, campaigns=campaigns)
    raise InputError(message)


def _resolve_ambiguity(scan: ScanContext, typed: TypedText, command: Command) -> Answer:
    """Treat ambiguous text as an id on CONFIRM, or as a value on ACCEPT.

    CONFIRM means the id because that is the answer that stores no value.
    """
    if command not in ("confirm", "accept"):
        raise InputError(tr(_ANSWER_FIRST))
    scan.state.ambiguous = None
    if command == "confirm":
        # An unfinished item takes priority over finished ones.
        view, text = scan.view, typed.text
        if not (matches := find_unfinished(view, text)):
            matches = [view.item(code) for code in codes_with_id(view, text)[:PAGE_SIZE]]
        return _handle_matches(scan, text, matches)
    if (kind := value_kind(scan.view, scan.state, typed.text)) is None:
        raise InputError(tr("Nothing was stored, because this value is no longer needed."))
    answer = store_value(scan, kind, typed)
    # The value was typed a while ago, and does not show what is on the pan now.
    scan.state.on_pan = False
    return answer
