"""What each command code does, given what the station holds."""

from collections.abc import Callable
from datetime import timedelta

from ..errors import InputError
from ..lab.bench import custody, cutting, freezer, steps, voiding, weighing
from ..lab.bench.steps import names_of
from ..lab.equipping import move_clock
from ..lab.wording import what_is_next
from ..language.phrases import span
from ..language.translation import tr
from . import at_balance
from .commands import Command, command_name
from .desk import Desk
from .hands import Answer, Question
from .printing import Job, print_labels


def obey(desk: Desk, command: Command) -> Answer:
    if command == "confirm" and desk.hands.asking in ("undo", "dispose"):
        return answer(desk, None)
    desk.hands.asking = None
    return _COMMANDS[command](desk)


def answer(desk: Desk, text: str | None) -> Answer:
    """To the question that the station has asked. Without `text`, it was merely confirmed."""
    hands, asked = desk.hands, desk.hands.asking
    if text and at_balance.is_only_figures(text):
        message = tr(
            "No reading was stored. Answer the question in words, or scan {clear}.",
            clear=command_name("clear"),
        )
        raise InputError(message)
    with desk.acting(undoable=asked != "undo") as act:
        if asked == "undo":
            items = voiding.items_of_request(act, hands.last_request or "")
            reason = text or tr("Wrong scan, undone at the station")
            voiding.void(act, items, hands.last_request or "", reason)
            done = tr("Voided for {items}.", items=names_of(items))
        elif asked == "override":
            steps.allow(act, [(act.item(code), action) for code, action in hands.refused], text)
            done = tr("Allowed, and the report will say so. Now do the step.")
        elif asked == "send":
            custody.send(act, items := desk.items(act), text, None)
            done = tr("Sent: {items}.", items=names_of(items))
        else:
            custody.dispose(act, items := desk.items(act), text)
            done = tr("Disposed of: {items}.", items=names_of(items))
    if asked == "undo":
        hands.last_request = None
        hands.pick_up(items[0].code if len(items) == 1 else hands.subject)
    hands.asking, hands.refused = None, []
    return Answer("yes", done)


def cut(desk: Desk, pieces: int | None = None) -> Answer:
    with desk.acting() as act:
        made = cutting.cut(act, desk.item(act), pieces)
    desk.hands.pick_up(made[0].code)
    return Answer("yes", tr("Cut into {items}.", items=names_of(made)))


def _confirm(desk: Desk) -> Answer:
    if desk.thing and desk.thing.kind == "weight":
        return at_balance.check_balance(desk)
    items, on_tray = desk.items(desk.view), desk.thing is not None
    if not on_tray:
        at_balance.require_as_shown(desk.view, desk.hands, items[0])
    tasks = {held.due.task if held.due else None for held in items}
    if not on_tray and desk.hands.turn_offered(desk.view, items[0]):
        return at_balance.weigh(desk)
    if not on_tray and tasks == {"cut"}:
        return cut(desk)
    with desk.acting() as act:
        items = desk.items(act)
        if "take-back" in tasks:
            custody.take_back(act, items := [h for h in items if h.whereabouts.state == "out"])
            done = tr("Taken back: {items}.", items=names_of(items))
        elif "hand-out" in tasks:
            left = custody.hand_out(act, items, with_tray=on_tray)
            done = tr("Handed out: {items}.", items=names_of(left))
            if staying := [held for held in items if held not in left]:
                done += "\n" + tr(
                    "Take the controls off the tray: {items}.", items=names_of(staying)
                )
        elif items[0].whereabouts.state == "frozen":
            freezer.take_out(act, items[0])
            done = tr("{item} is out of the freezer.", item=items[0].name)
        else:
            raise InputError(f"{tr('There is nothing to confirm.')} {what_is_next(items[0])}")
    desk.hands.in_hand = "hand-out" not in tasks
    return Answer("yes", done)


def _repeat(desk: Desk) -> Answer:
    held = desk.item(desk.view)
    if weighing.open_query(desk.view, held):
        return at_balance.weigh(desk)
    held.require_present()
    if (last := held.trail.last_recorded) is None or held.whereabouts.state == "frozen":
        raise InputError(tr("{item} has no step that could be repeated.", item=held.name))
    desk.hands.again = desk.hands.in_hand = True
    if last.is_weighing:
        message = tr("{item} is to be weighed again.", item=held.name)
    else:
        message = tr("Scan the place where {item} begins its step anew.", item=held.name)
    if not held.stored.releases:
        return Answer("plain", message)
    warning = tr(
        "Report {number} is released, and will need an amendment.",
        number=held.stored.releases[-1].number,
    )
    return Answer("ask", f"{message}\n{warning}")


def _undo(desk: Desk) -> Answer:
    if desk.hands.last_request is None:
        raise InputError(tr("There is nothing to undo here. Void older steps on the item’s page."))
    return _asking(desk, "undo")


def _clear(desk: Desk) -> Answer:
    desk.hands.pick_up(None)
    return Answer()


def _fill(desk: Desk) -> Answer:
    if desk.thing is None or desk.thing.kind != "tray":
        raise InputError(tr("Scan a tray first."))
    return _asking(desk, "fill")


def _print(desk: Desk) -> Answer:
    """For a piece whose label has never been printed, those of its fellows too."""
    desk.who.require("work")
    codes = [desk.thing.code] if desk.thing else [(held := desk.item(desk.view)).code]
    if not desk.thing and held.item.parent and not held.stored.prints[held.name]:
        pieces = held.trails.records.pieces_of(held.trails.records.item[held.item.parent])
        codes = [held.stored.codes[p.item] for p in pieces if not held.stored.prints[p.item]]
    print_labels(desk.lab, desk.who, Job(codes, "printer"), desk.request)
    return Answer("yes", tr("Sent to the label printer."))


def _part_with(desk: Desk, how: Question) -> Answer:
    desk.items(desk.view)
    return _asking(desk, how)


def _override(desk: Desk) -> Answer:
    if not desk.hands.refused:
        raise InputError(tr("No step has been refused that could be allowed."))
    if not desk.who.may("supervise"):
        raise InputError(tr("A quality manager must scan their badge first."))
    return _asking(desk, "override")


def _wait(desk: Desk) -> Answer:
    desk.who.require("work")
    with desk.lab.acting(desk.who, desk.request) as act:
        thing, now = desk.thing, act.now
        items = act.contents(thing) if thing else [desk.item(act)] if desk.hands.subject else []
        turns = (weighing.turn_of(act, held) for held in items)
        waits = (*(held.due for held in items), *turns)
        ahead = [w.not_before - now for w in waits if w and w.not_before and w.not_before > now]
        move_clock(act, by := max(ahead, default=timedelta(hours=1)))
    return Answer("plain", tr("The clock has moved on by {wait}.", wait=span(by)))


def _asking(desk: Desk, question: Question) -> Answer:
    desk.who.require("work")
    desk.hands.asking = question
    return Answer("ask")


_COMMANDS: dict[Command, Callable[[Desk], Answer]] = {
    "confirm": _confirm,
    "repeat": _repeat,
    "undo": _undo,
    "clear": _clear,
    "accept": at_balance.accept,
    "skip": lambda desk: at_balance.begin_sitting(desk, []),
    "fill": _fill,
    "print": _print,
    "send": lambda desk: _part_with(desk, "send"),
    "dispose": lambda desk: _part_with(desk, "dispose"),
    "override": _override,
    "wait": _wait,
}
