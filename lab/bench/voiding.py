"""Voiding a mistake. Nothing is erased: the record is withdrawn, and the report lists it."""

from sqlalchemy import select

from ...errors import InputError, NotAllowedError
from ...language.translation import tr
from ...methods.records import Weighing
from ...models import ledger
from ...models.tables import RequestRow
from ..act import Act, reason_given
from ..held import Held
from ..history import Happening, Whereabouts
from ..view import View
from .freezer import is_free

VOIDABLE = ("step", "weighing", "whereabouts", "override", "note", "reading")
_MOVES_ON = ("step", "weighing", "whereabouts")


def items_of_request(view: View, request: str) -> list[Held]:
    query = select(RequestRow.first_event, RequestRow.last_event).where(RequestRow.key == request)
    span = view.connection.execute(query).first()
    events = ledger.events_between(view.connection, *span) if span else []
    items = dict.fromkeys((e.campaign, e.subject) for e in events if e.kind in VOIDABLE)
    found = [(view.replayed(campaign), item) for campaign, item in items if campaign]
    return [Held.of(stored, item) for stored, item in found if item in stored.records.item]


def void(act: Act, items: list[Held], request: str, reason: str | None) -> None:
    """What one request did to these items. A reading takes its whole series with it."""
    why = reason_given(reason)
    concerned = [(held, done) for held in items if (done := done_by(held, request))]
    if not concerned:
        raise InputError(tr("There is nothing to void."))
    for held, done in concerned:
        _void(act, held, done, why)


def withdraw_item(act: Act, held: Held, reason: str | None) -> None:
    """One that was registered by mistake, or broke. With it goes all that it would add to a run."""
    why, records = reason_given(reason), held.trails.records
    if records.is_rest(held.item) or records.pieces_of(held.item):
        raise InputError(tr("Void the cut instead: its pieces go with it."))
    _withdraw(act, held, why)


def _was_weighed(held: Held) -> bool:
    """Voided weighings count too, but not those of an earlier item that had the same id."""
    happenings = held.history.happenings
    registered = max(h.seq for h in happenings if (h.kind, h.verb) == ("item", "recorded"))
    values = (h.new.value for h in happenings if h.new and h.seq > registered)
    return any(isinstance(value, Weighing) and value.readings_mg for value in values)


def _withdraw(act: Act, held: Held, reason: str) -> None:
    if _was_weighed(held):
        act.who.require("supervise")
    records = held.trails.records
    for table in (records.steps, records.weighings, records.overrides):
        for record in table:
            if record.item == held.name:
                act.withdraw(held.campaign, record, reason)
    requests = sorted({h.request for h in held.history.standing(*VOIDABLE) if h.request})
    act.move(held, "withdrawn", Whereabouts("withdrawn"), reason)
    act.tell(held, ("void", "recorded"), {"requests": requests}, reason)
    act.withdraw(held.campaign, held.item, reason)


def done_by(held: Held, request: str) -> list[Happening]:
    """A correction is not voided: that would take the record that it corrected with it."""
    standing = [h for h in held.history.standing(*VOIDABLE) if h.verb != "corrected"]
    series = {h.place for h in standing if h.request == request and h.kind == "weighing"}
    requests = {request} | {h.request for h in standing if h.place in series and h.request}
    return [h for h in standing if h.request in requests]


def _void(act: Act, held: Held, done: list[Happening], reason: str) -> None:
    kinds, requests = {h.kind for h in done}, sorted({h.request or "" for h in done})
    moved_on = any(h.seq > done[-1].seq for h in held.history.standing(*_MOVES_ON))
    if moved_on and kinds & {"step", "whereabouts", "override"} and "weighing" not in kinds:
        raise InputError(
            tr("{item} has gone on since. Void its later steps first.", item=held.name)
        )
    if "override" in kinds:
        act.who.require("supervise")
    for happening in reversed(done):
        if happening.kind == "whereabouts" and not moved_on:
            _move_back(act, held, happening, reason)
        # A weighing from further back goes alone: the item did leave the desiccator for it.
        elif happening.place is not None and (happening.kind == "weighing" or not moved_on):
            _take_back(act, held, happening, reason)
    act.tell(held, ("void", "recorded"), {"requests": requests}, reason)


def _take_back(act: Act, held: Held, happening: Happening, reason: str) -> None:
    entry = act.replayed(held.campaign).entries.get(happening.place or 0)
    if entry is None:
        return
    if isinstance(entry.value, Weighing):
        _guard_trend(act, held, entry.value)
    if happening.old is None or happening.kind == "weighing":
        act.withdraw(held.campaign, entry.value, reason)
    else:
        act.complete(held.campaign, entry.value, happening.old.value, "reopened")


def _guard_trend(act: Act, held: Held, weighing: Weighing) -> None:
    """Voiding it would lift the wait that a trend imposes, as an override does."""
    locking = (s for at in held.trail.stations if at.rule.must_settle for s in at.series)
    trend = any(series.weighing is weighing and series.verdict == "trend" for series in locking)
    if trend and not act.who.may("supervise"):
        raise NotAllowedError(tr("Only a quality manager may void a series with a trend."))


def _move_back(act: Act, held: Held, move: Happening, reason: str) -> None:
    before = [h for h in held.history.standing("whereabouts") if h.seq < move.seq]
    there = Whereabouts.of(before[-1].body) if before else Whereabouts()
    if there.state == "frozen" and there.place != held.whereabouts.place:
        slot = act.register.thing(there.place or "")
        if not is_free(act, slot):
            other = act.contents(slot)[0].name
            raise InputError(tr("{slot} is taken by {item}.", slot=there.place_name, item=other))
    if move.verb == "cut":
        _unmake_pieces(act, held, move.request, reason)
    act.move(held, "restored", there, reason)


def _unmake_pieces(act: Act, held: Held, request: str | None, reason: str) -> None:
    for item in held.trails.records.pieces_of(held.item):
        piece = Held.of(act.replayed(held.campaign), item.item)
        if piece.trail.last_recorded is not None:
            message = tr("{item} has gone on since. Void its later steps first.", item=piece.name)
            raise InputError(message)
        if any(h.request == request for h in piece.history.standing("item")):
            _withdraw(act, piece, reason)
