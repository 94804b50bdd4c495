"""What the station shows after a scan. The API gives the same, as JSON."""

from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from decimal import Decimal

from ..errors import NotFoundError
from ..lab.bench.weighing import open_query, readings_seen, turn_in_series
from ..lab.equipment.kinds import PLACES, Equipment, thing_name
from ..lab.held import Held
from ..lab.roles import Account
from ..lab.view import View
from ..lab.views.board import Named
from ..lab.views.story import Line, story
from ..lab.wording import task_name, where_it_is
from ..language.figures import as_recorded
from ..language.phrases import capitalised, celsius, joined
from ..language.translation import tr
from ..methods.wording import count_of_items, what_it_is
from .commands import Command
from .hands import Answer, Hands
from .prompts import (
    Prompt,
    ambiguity_prompt,
    item_prompt,
    question_prompt,
    thing_prompt,
    undo_prompt,
)
from .typed_values import value_kind

_LINES_SHOWN, _CONTENTS_SHOWN = 6, 40
_UNITS = {"temperature_c": "°C", "humidity_pct": "%", "pressure_hpa": "hPa"}


@dataclass(frozen=True)
class Subject:
    code: str
    name: str
    facts: list[str]
    is_item: bool
    campaign: str | None = None


@dataclass(frozen=True)
class Content:
    code: str
    name: str
    next: str
    not_before: datetime | None = None


@dataclass(frozen=True)
class Series:
    readings_mg: tuple[Decimal, ...]
    needed: int
    repeatability_mg: Decimal
    failed: bool


@dataclass
class Screen:
    answer: Answer
    prompt: Prompt
    hands: Hands
    now: datetime
    balance: str | None
    commands: list[Command] = field(default_factory=list)
    subject: Subject | None = None
    series: Series | None = None
    history: list[Line] = field(default_factory=list)
    contents: list[Content] = field(default_factory=list)
    # A filter's pieces, whose codes can be scanned off the screen until their labels are on.
    pieces: list[Content] = field(default_factory=list)
    # In a training lab, which may have no scanner, a click stands in for these labels.
    places: list[Named] = field(default_factory=list)


def screen_for(view: View, who: Account, hands: Hands, answer: Answer) -> Screen:
    idle = Prompt(tr("Scan a label"), tr("An item, a tray, a place, a balance or your badge."))
    screen = Screen(answer, idle, hands, view.now, _balance_line(view, hands))
    if thing := view.register.things.get(hands.subject or ""):
        _show_thing(screen, view, thing)
    elif hands.subject is not None:
        try:
            _show_item(screen, view, view.item(hands.subject))
        except NotFoundError:
            hands.pick_up(None)
    if view.register.training:
        things = (t for t in view.register.things.values() if t.kind != "slot" and not t.retired)
        screen.places = [Named(thing.code, thing.name) for thing in things]
    if hands.ambiguous:
        text, name = hands.ambiguous.text, screen.subject.name if screen.subject else ""
        screen.prompt = ambiguity_prompt(text, value_kind(view, hands, text), name)
    elif hands.asking == "undo":
        screen.prompt = undo_prompt(view, hands.last_request or "")
    elif hands.asking is not None:
        screen.prompt = question_prompt(hands.asking)
    if answer.badge is not None:
        screen.prompt = Prompt(tr("Type your PIN"), urgency="question")
    elif who.may("work"):
        screen.commands = _commands(view, screen)
    return screen


def _count_exposure(screen: Screen, view: View, held: Held) -> None:
    """Where a method allows an item only so long in the room's air, from its scan on."""
    station = next(
        (at for at in held.trail.stations if held.due and at.action == held.due.task), None
    )
    limit_min = station.rule.exposed_min if station and held.trail.open_step else None
    if limit_min is not None and screen.prompt.not_before is None:
        since = screen.hands.exposed_since = screen.hands.exposed_since or view.now
        screen.prompt = replace(
            screen.prompt, not_after=since + timedelta(minutes=float(limit_min))
        )


def _note_what_is_shown(view: View, hands: Hands, held: Held) -> None:
    """Note how far the item's weighing has got, so that the next scan can tell if that changed."""
    seen, query = readings_seen(held), open_query(view, held)
    hands.in_series = turn_in_series(view, held) is not None
    hands.on_pan &= hands.readings_seen == seen and (hands.in_series or query is not None)
    hands.readings_seen, hands.query_seen = seen, query.seq if query else None


def _show_item(screen: Screen, view: View, held: Held) -> None:
    item, records = held.item, held.trails.records
    runs = "+".join(run.run for run in held.trail.runs) if item.runs or item.parent else ""
    what = joined(capitalised(what_it_is(item)), runs, item.holder)
    facts = [what, capitalised(where_it_is(held.whereabouts))]
    screen.subject = Subject(held.code, held.name, list(filter(None, facts)), True, held.campaign)
    _note_what_is_shown(view, screen.hands, held)
    screen.prompt = item_prompt(view, screen.hands, held)
    _count_exposure(screen, view, held)
    screen.history = story(held, _LINES_SHOWN)
    last, move = held.trail.last_recorded, held.history.last("whereabouts")
    if last and last.series and move and move.verb == "weighed" and (last.rule.readings or 1) > 1:
        series = last.series[-1]
        screen.series = Series(
            series.weighing.readings_mg,
            last.rule.readings or 1,
            series.repeatability_mg,
            series.verdict in ("trend", "scatter"),
        )
    fellows = records.pieces_of(records.item[item.parent or item.item])
    pieces = [Held.of(held.stored, piece.item) for piece in fellows]
    if any(piece.due and piece.due.not_after for piece in pieces):
        screen.pieces = [_content(view, piece) for piece in pieces]


def _show_thing(screen: Screen, view: View, thing: Equipment) -> None:
    inside = view.contents(thing) if thing.kind in PLACES else []
    temperature_c = view.register.temperature_c(thing)
    what = [
        capitalised(thing_name(thing.kind)),
        temperature_c is not None and celsius(temperature_c),
        count_of_items(len(inside)) if thing.kind in PLACES else thing.description,
    ]
    places = {held.whereabouts.place_name or "" for held in inside if thing.kind == "tray"}
    outer = view.register.things.get(thing.inside or "")
    where = view.register.full_name(outer) if outer else " · ".join(sorted(places - {""}))
    facts = list(filter(None, (joined(*what), where)))
    screen.subject = Subject(thing.code, thing.name, facts, False)
    screen.prompt = thing_prompt(view, screen.hands, thing, inside)
    screen.contents = [_content(view, held) for held in inside[:_CONTENTS_SHOWN]]


def _content(view: View, held: Held) -> Content:
    due = held.due
    if due is None:
        frozen = held.whereabouts.state == "frozen" and held.whereabouts.place
        return Content(
            held.code, held.name, view.register.things[frozen].name if frozen else tr("finished")
        )
    waiting = due.not_before is not None and due.not_before > view.now
    return Content(held.code, held.name, task_name(due.task), due.not_before if waiting else None)


def _balance_line(view: View, hands: Hands) -> str | None:
    if (balance := hands.balance_in(view)) is None:
        return None
    sitting = view.register.sitting_at(balance, view.now)
    climate = sitting.climate if sitting else {}
    values = (
        f"{as_recorded(climate[key])} {unit}" for key, unit in _UNITS.items() if key in climate
    )
    return " · ".join((balance.name, *values))


def _commands(view: View, screen: Screen) -> list[Command]:
    hands, register = screen.hands, view.register
    if hands.ambiguous:
        return [*screen.prompt.commands, "clear"]
    offered: dict[Command, object] = {
        "override": hands.refused and not hands.asking,
        "wait": register.training and screen.prompt.not_before,
        "print": register.settings.printer and hands.subject and not hands.asking,
        "undo": hands.last_request and hands.asking in (None, "fill"),
        "clear": hands.subject or hands.asking,
    }
    return [*screen.prompt.commands, *(command for command, when in offered.items() if when)]
