"""The one next step, and how to take it."""

from dataclasses import dataclass, field, replace
from datetime import datetime
from decimal import Decimal
from typing import Literal

from ..lab.bench.freezer import free_slots, time_out
from ..lab.bench.steps import is_allowed, names_of
from ..lab.bench.voiding import done_by, items_of_request
from ..lab.bench.weighing import Turn, hindrance, open_query, why_series_ended
from ..lab.equipment.fitness import not_ready, unfit
from ..lab.equipment.kinds import Equipment
from ..lab.held import Due, Held, Task
from ..lab.view import View
from ..lab.views.board import Urgency, urgency_of
from ..lab.views.story import story
from ..lab.wording import keep_date, task_name
from ..language.phrases import capitalised, joined, listed, moment, span
from ..language.translation import phrase, tr
from ..methods.next_step import stations_ahead
from ..methods.temperatures import temperature_range
from ..methods.vocabulary import STAGES
from .balances import is_connected
from .commands import Command, command_name
from .hands import Hands, Question
from .typed_values import ValueKind

_PLACES: dict[Task, str] = {
    "bake": phrase("the oven"),
    "dry": phrase("the oven"),
    "evaporate": phrase("the oven"),
    "desiccate": phrase("the desiccator"),
    "acclimatise": phrase("the shelf"),
    "freeze": phrase("the freezer, a box or a slot"),
}
_HOW: dict[Task, str] = {
    "cut": phrase("Cut it, and scan {confirm}. For fewer pieces, type their number."),
    "hand-out": phrase("Scan {confirm} when it leaves for sampling."),
    "take-back": phrase("Scan {confirm} when it is back."),
}
_QUESTIONS: dict[Question, tuple[str, str]] = {
    "fill": (phrase("Fill the tray"), phrase("Scan each item. Then scan where the tray goes.")),
    "undo": (
        phrase("Undo the last step?"),
        phrase("Scan {confirm} if it was a wrong scan, or type another reason."),
    ),
    "send": (phrase("Send to whom?"), phrase("Type the recipient.")),
    "dispose": (phrase("Dispose of it?"), phrase("Scan {confirm}, or type a reason.")),
    "override": (
        phrase("Why is it allowed?"),
        phrase("Type the reason. The report will print it."),
    ),
}
_AS_A_VALUE: dict[ValueKind, str] = {
    "answer": phrase("If it is your answer to the question before, scan {accept}."),
    "climate": phrase("If it is the room’s climate, scan {accept}."),
    "check": phrase("If it is the mass of {name}, scan {accept}."),
    "mass": phrase("If it is the mass of {name}, scan {accept}."),
    "temperature": phrase("If it is the temperature of {name}, scan {accept}."),
    "count": phrase("If it is the number of pieces of {name}, scan {accept}."),
}


@dataclass(frozen=True)
class Prompt:
    step: str
    how: str = ""
    urgency: Urgency | Literal["finished", "question", "idle"] = "idle"
    not_before: datetime | None = None
    # Whether the station takes the next reading by itself, once it is time.
    reads_by_itself: bool = False
    best_before: datetime | None = None
    not_after: datetime | None = None
    commands: list[Command] = field(default_factory=list)
    # Whether CONFIRM makes the server wait for the balance's print key.
    awaits_print_key: bool = False


def _with_commands(message: str) -> str:
    names: tuple[Command, ...] = ("confirm", "skip")
    return tr(message, **{name: command_name(name) for name in names})


def question_prompt(question: Question) -> Prompt:
    step, how = _QUESTIONS[question]
    commands: list[Command] = ["confirm"] if question in ("undo", "dispose") else []
    return Prompt(tr(step), _with_commands(how), "question", commands=commands)


def ambiguity_prompt(text: str, kind: ValueKind | None, name: str) -> Prompt:
    """Ask whether a text is an item's id, or a value of what the screen shows under `name`."""
    as_item = _with_commands(phrase("If so, scan {confirm} or its label."))
    as_value = kind and tr(_AS_A_VALUE[kind], name=name, accept=command_name("accept"))
    step = tr("Do you mean the item {text}?", text=text)
    return Prompt(
        step, joined(as_item, as_value, by=" "), "question", commands=["confirm", "accept"]
    )


def undo_prompt(view: View, request: str) -> Prompt:
    """It names what would go, which need not be what the screen shows."""
    items, asked = items_of_request(view, request), question_prompt("undo")
    if not items:
        return asked
    requests = {happening.request for happening in done_by(items[0], request)}
    lines = [line for line in story(items[0]) if line.request in requests]
    what = joined(
        *(f"{line.text} ({moment(line.time, view.register.settings.zone)})." for line in lines),
        asked.how,
        by=" ",
    )
    return replace(asked, step=tr("Void this for {items}?", items=names_of(items)), how=what)


def item_prompt(view: View, hands: Hands, held: Held) -> Prompt:
    turn, due = hands.turn_offered(view, held), held.due
    if turn is not None:
        is_due = due is not None and due.task == turn.stage
        return _weighing(view, hands, held, turn, due if due and is_due else Due(turn.stage))
    if due is None:
        return _finished(view, hands, held)
    prompt = _timed(view, [held], due, _how(hands, held.name, held, due))
    last = held.trail.last_recorded
    can_repeat = last is not None and last.is_weighing and held.whereabouts.state == "in-lab"
    commands: list[Command] = ["confirm"] if due.task in ("cut", "hand-out", "take-back") else []
    return replace(prompt, commands=[*commands, "repeat"] if can_repeat else commands)


def _how(hands: Hands, name: str, held: Held, due: Due) -> str:
    """Say how to take the step. `name` is that of the item, or of the tray that it is on."""
    if due.task == "enter-run":
        runs = [run.run for run in held.trail.runs if not run.has_ended]
        if not runs:
            return tr("{item} serves no run. Give it one on its page.", item=held.name)
        if held.item.role != "sample":
            return tr("It goes on once the end of a run has been entered.")
        return tr("Enter {runs} on the campaign’s page: the end at least.", runs=listed(runs))
    if due.task not in _PLACES:
        return _with_commands(_HOW[due.task])
    scan = phrase("Scan {place}.") if hands.in_hand else phrase("Scan {name} again, then {place}.")
    how = tr(scan, name=name, place=tr(_PLACES[due.task]))
    station = next((at for at in stations_ahead(held.trail) if at.action == due.task), None)
    asked = station and temperature_range(held.trails.records.method, held.trail, station)
    return f"{how} {capitalised(str(replace(asked, tolerance_k=Decimal())))}." if asked else how


def _timed(view: View, items: list[Held], due: Due, how: str) -> Prompt:
    allowed = all(is_allowed(view, held, due.task) for held in items)
    not_before = None if allowed else due.not_before
    urgency = urgency_of(due.task, not_before, due.not_after, view.now)
    waiting = not_before is not None and not_before > view.now
    step = capitalised(task_name(due.task))
    return _against_the_clock(Prompt(step, how, urgency, not_before if waiting else None), due)


def _against_the_clock(prompt: Prompt, due: Due) -> Prompt:
    return replace(prompt, best_before=due.best_before, not_after=due.not_after)


def _weighing(view: View, hands: Hands, held: Held, turn: Turn, due: Due) -> Prompt:
    balance = hands.balance_in(view)
    if query := open_query(view, held):
        how = tr(
            "Check the label and the pan, and weigh again. If {mass} mg is right, scan {accept}.",
            mass=Decimal(query.body["mass_mg"]),
            accept=command_name("accept"),
        )
        asked = Prompt(tr("Is this {item}?", item=held.name), how, "question")
        return _against_the_clock(replace(asked, commands=["repeat", "accept"]), due)
    if turn.series is not None and balance is not None:
        return _in_series(view, hands, turn, due, balance)
    prompt = _timed(view, [held], due, "")
    if prompt.not_before is not None:
        resting = held.trail.open_step is None
        return replace(prompt, how=tr("Keep it in the desiccator until then.") if resting else "")
    if due.waits_for and not is_allowed(view, held, turn.stage):
        how = tr("First weigh the controls: {items}.", items=listed(due.waits_for))
        return replace(prompt, how=how, urgency="waiting")
    if balance is None:
        return replace(prompt, how=tr("Scan the balance."))
    if why := hindrance(view, held, balance, turn):
        return replace(prompt, how=why, urgency="waiting")
    if view.register.sitting_at(balance, view.now) is None:
        return _against_the_clock(_climate(), due)
    how = tr("Put it on the pan.")
    if ended := why_series_ended(view, held):
        anew = tr("Put {item} back on the pan for a new series.", item=held.name)
        how = f"{tr('Its last series has ended.')} {ended} {anew}"
    return _reading(replace(prompt, how=how), balance)


def _climate() -> Prompt:
    how = phrase("Type °C, % and hPa, such as 21.5 45 1013. Or scan {skip}.")
    return Prompt(tr("The room’s climate"), _with_commands(how), "question", commands=["skip"])


def _in_series(view: View, hands: Hands, turn: Turn, due: Due, balance: Equipment) -> Prompt:
    rule = turn.station.rule
    step = tr("Reading {number} of {all}", number=len(turn.taken_mg) + 1, all=rule.readings)
    waiting = turn.not_before is not None and turn.not_before > view.now
    prompt = Prompt(
        step,
        tr("Leave it on the pan.") if hands.on_pan else tr("Check that it is on the pan."),
        "waiting" if waiting else "ready",
        turn.not_before if waiting else None,
    )
    prompt = _against_the_clock(prompt, due)
    can_be_asked = is_connected(balance) and not balance.listen
    prompt = replace(
        prompt, reads_by_itself=bool(rule.interval_s and can_be_asked and hands.on_pan)
    )
    return prompt if waiting else _reading(prompt, balance)


def _reading(prompt: Prompt, balance: Equipment) -> Prompt:
    if balance.protocol == "hand":
        how = tr("Type what the balance shows, in {unit}.", unit=balance.unit)
    elif balance.protocol == "keyboard":
        how = tr("Press the balance’s print key.")
    elif balance.listen:
        how = _with_commands(phrase("Scan {confirm}, and press the balance’s print key."))
    else:
        how = _with_commands(phrase("Scan {confirm}."))
    commands: list[Command] = ["confirm"] if is_connected(balance) else []
    return replace(
        prompt,
        how=f"{prompt.how} {how}",
        commands=commands,
        awaits_print_key=is_connected(balance) and balance.listen,
    )


def _finished(view: View, hands: Hands, held: Held) -> Prompt:
    state, until = held.whereabouts.state, held.whereabouts.keep_until
    out = time_out(held, view.now)
    facts = [
        out and tr("Out of the freezer for {wait} in all.", wait=span(out)),
        until and tr("Keep until {date}.", date=keep_date(until)),
    ]
    if state == "frozen":
        how = _with_commands(phrase("Scan {confirm} to take it out, or another slot to move it."))
        step, commands = tr("Frozen"), list[Command](("confirm", "send", "dispose"))
    elif state == "in-lab":
        how = tr("Store it, freeze it, send it or dispose of it.")
        last = held.trail.last_recorded
        step, commands = tr("Finished"), list[Command](("send", "dispose"))
        commands += ["repeat"] if last and last.is_weighing else []
    else:
        pieces = [piece.item for piece in held.trails.records.pieces_of(held.item)]
        how = tr("Its pieces: {items}.", items=listed(pieces)) if pieces else ""
        step, commands = tr("No longer here"), []
    if commands and not hands.in_hand:
        how += " " + tr("To move it, scan {name} again first.", name=held.name)
    return Prompt(step, joined(how, *facts, by=" "), "finished", commands=commands)


def thing_prompt(view: View, hands: Hands, thing: Equipment, inside: list[Held]) -> Prompt:
    if why := unfit(view.register, thing, view.now):
        return Prompt(tr("Do not use"), why, "overdue")
    if thing.kind == "weight":
        balance, prompt = (
            hands.balance_in(view),
            Prompt(tr("Check the balance"), tr("Put it on the pan."), "ready"),
        )
        return (
            _reading(prompt, balance) if balance else replace(prompt, how=tr("Scan the balance."))
        )
    if thing.kind in ("meter", "nozzle", "lot"):
        return Prompt(tr("Fit for use"), urgency="ready")
    if thing.kind == "balance":
        if why := not_ready(view.register, thing, view.now):
            return Prompt(tr("Check the balance"), why, "question")
        has_climate = view.register.sitting_at(thing, view.now)
        return Prompt(tr("Scan an item to weigh"), urgency="ready") if has_climate else _climate()
    if thing.kind in ("freezer", "box", "slot"):
        free = free_slots(view, thing)
        if not free:
            return Prompt(tr("Full"), names_of(inside) if inside else "", "finished")
        how = tr("To put an item in, scan the item first.")
        how += f" {tr('To log its temperature, type it.')}" if thing.kind == "freezer" else ""
        return Prompt(tr("Free: {slot}", slot=view.register.full_name(free[0])), how, "ready")
    prompt = _of_contents(view, hands, thing, [held for held in inside if held.due])
    if thing.kind == "oven" and not inside:
        return Prompt(tr("Empty"), tr("If its temperature has changed, type the new one."))
    return replace(prompt, commands=[*prompt.commands, "fill"]) if thing.kind == "tray" else prompt


def _of_contents(view: View, hands: Hands, thing: Equipment, items: list[Held]) -> Prompt:
    """What most of them are due for."""
    tasks = [held.due.task for held in items if held.due]
    if not tasks:
        return Prompt(tr("Nothing is due here"), urgency="finished")
    task = max(tasks, key=lambda task: (task != "enter-run", tasks.count(task)))
    dues = {held.code: held.due for held in items if held.due and held.due.task == task}
    alike = [held for held in items if held.code in dues]
    due = Due(
        task,
        max(filter(None, (due.not_before for due in dues.values())), default=None),
        min(filter(None, (due.best_before for due in dues.values())), default=None),
        min(filter(None, (due.not_after for due in dues.values())), default=None),
    )
    if task in (*STAGES, "cut"):
        first = min(alike, key=lambda held: held.item.role != "control")
        return _timed(
            view, alike, due, tr("Scan one item at a time: {item} first.", item=first.name)
        )
    if thing.kind != "tray":
        return _timed(view, alike, due, tr("Scan the tray or the item that you take out."))
    commands: list[Command] = ["confirm"] if task in ("hand-out", "take-back") else []
    how = _how(hands, thing.name, alike[0], due)
    return replace(_timed(view, alike, due, how), commands=commands)
