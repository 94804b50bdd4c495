"""Void mistakes. Nothing is erased: the record is withdrawn, and the report lists it."""

from sqlalchemy import select

from ...errors import InputError, NotAllowedError
from ...language.translation import phrase, tr
from ...methods.records import Weighing
from ...models import ledger
from ...models.tables import RequestRow
from ..act import Act, reason_given
from ..held import Held
from ..history import Happening, Whereabouts
from ..view import View
from .freezer import is_free

VOIDABLE = ("step", "weighing", "whereabouts", "override", "note", "reading")
_PROGRESS_KINDS = ("step", "weighing", "whereabouts")
_LATER_STEPS = phrase("{item} has had further steps since. Void its later steps first.")


def items_of_request(view: View, request: str) -> list[Held]:
    """Return the items for which a request stored something that can be voided."""
    query = select(RequestRow.first_event, RequestRow.last_event).where(RequestRow.key == request)
    span = view.connection.execute(query).first()
    events = ledger.events_between(view.connection, *span) if span else []
    items = dict.fromkeys((e.campaign, e.subject) for e in events if e.kind in VOIDABLE)
    candidates = [(view.replayed(campaign), item) for campaign, item in items if campaign]
    return [Held.of(stored, item) for stored, item in candidates if item in stored.records.item]


def void(work: Act, items: list[Held], request: str, reason: str | None) -> None:
    """Void what one request did to these items. Voiding a reading voids its whole series."""
    note = reason_given(reason)
    affected = [(tracked, events) for tracked in items if (events := done_by(tracked, request))]
    if not affected:
        raise InputError(tr("There is nothing to void."))
    for tracked, events in affected:
        _void_events(work, tracked, events, note)


def withdraw_item(work: Act, tracked: Held, reason: str | None) -> None:
    """Withdraw an item that broke or was registered by mistake, with all its records."""
    note, records = reason_given(reason), tracked.trails.records
    if records.is_rest(tracked.item) or records.pieces_of(tracked.item):
        raise InputError(tr("Void the cut instead. That withdraws its pieces too."))
    _withdraw(work, tracked, note)


def _was_weighed(tracked: Held) -> bool:
    """Return whether the item has any reading, even a voided one.

    Readings of an earlier item with the same id do not count.
    """
    happenings = tracked.history.happenings
    registered = max(h.seq for h in happenings if (h.kind, h.verb) == ("item", "recorded"))
    values = (h.new.value for h in happenings if h.new and h.seq > registered)
    return any(isinstance(value, Weighing) and value.readings_mg for value in values)


def _withdraw(work: Act, tracked: Held, reason: str) -> None:
    if _was_weighed(tracked):
        work.who.require("supervise")
    records = tracked.trails.records
    for record in (*records.steps, *records.weighings, *records.overrides):
        if record.item == tracked.name:
            work.withdraw(tracked.campaign, record, reason)
    requests = sorted({h.request for h in tracked.history.standing(*VOIDABLE) if h.request})
    work.move(tracked, "withdrawn", Whereabouts("withdrawn"), reason)
    work.tell(tracked, ("void", "recorded"), {"requests": requests}, reason)
    work.withdraw(tracked.campaign, tracked.item, reason)


def done_by(tracked: Held, request: str) -> list[Happening]:
    """Return the item's events that would be voided with this request.

    Corrections are left out, since voiding one would also void the record that it corrected.
    """
    standing = [h for h in tracked.history.standing(*VOIDABLE) if h.verb != "corrected"]
    series = {h.place for h in standing if h.request == request and h.kind == "weighing"}
    requests = {request} | {h.request for h in standing if h.place in series and h.request}
    return [h for h in standing if h.request in requests]


def _void_events(work: Act, tracked: Held, events: list[Happening], reason: str) -> None:
    kinds, requests = {h.kind for h in events}, sorted({h.request or "" for h in events})
    moved_on = any(h.seq > events[-1].seq for h in tracked.history.standing(*_PROGRESS_KINDS))
    if moved_on and kinds & {"step", "whereabouts", "override"} and "weighing" not in kinds:
        raise InputError(tr(_LATER_STEPS, item=tracked.name))
    if "override" in kinds:
        work.who.require("supervise")
    for event in reversed(events):
        if event.kind == "whereabouts" and not moved_on:
            _revert_move(work, tracked, event, reason)
        # If later steps exist, only the weighing is voided: the item did leave the desiccator.
        elif event.place is not None and (event.kind == "weighing" or not moved_on):
            _revert_record(work, tracked, event, reason)
    work.tell(tracked, ("void", "recorded"), {"requests": requests}, reason)


def _revert_record(work: Act, tracked: Held, event: Happening, reason: str) -> None:
    entry = work.replayed(tracked.campaign).entries.get(event.place or 0)
    if entry is None:
        return
    if isinstance(entry.value, Weighing):
        _check_may_void(work, tracked, entry.value)
    if event.old is None or event.kind == "weighing":
        work.withdraw(tracked.campaign, entry.value, reason)
    else:
        work.complete(tracked.campaign, entry.value, event.old.value, "reopened")


def _check_may_void(work: Act, tracked: Held, weighing: Weighing) -> None:
    """Let only a quality manager void a series with a trend.

    Voiding it would lift the wait that a trend imposes, just as an override does.
    """
    series = (s for step in tracked.trail.stations if step.rule.must_settle for s in step.series)
    trend = any(s.weighing is weighing and s.verdict == "trend" for s in series)
    if trend and not work.who.may("supervise"):
        raise NotAllowedError(tr("Only a quality manager may void a series with a trend."))


def _revert_move(work: Act, tracked: Held, move: Happening, reason: str) -> None:
    earlier_moves = [h for h in tracked.history.standing("whereabouts") if h.seq < move.seq]
    previous = Whereabouts.of(earlier_moves[-1].body) if earlier_moves else Whereabouts()
    if previous.state == "frozen" and previous.place != tracked.whereabouts.place:
        slot = work.register.thing(previous.place or "")
        if not is_free(work, slot):
            other = work.contents(slot)[0].name
            raise InputError(tr("{slot} is taken by {item}.", slot=previous.place_name, item=other))
    if move.verb == "cut":
        _withdraw_pieces(work, tracked, move.request, reason)
    work.move(tracked, "restored", previous, reason)


def _withdraw_pieces(work: Act, tracked: Held, request: str | None, reason: str) -> None:
    for item in tracked.trails.records.pieces_of(tracked.item):
        piece = Held.of(work.replayed(tracked.campaign), item.item)
        if piece.trail.last_recorded is not None:
            raise InputError(tr(_LATER_STEPS, item=piece.name))
        if any(h.request == request for h in piece.history.standing("item")):
            _withdraw(work, piece, reason)
