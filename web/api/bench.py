"""These routes record the steps of work at the bench, one route for each kind of step."""

from decimal import Decimal

from fastapi import APIRouter
from pydantic import Field

from ...lab.bench import custody, cutting, freezer, placing, steps, voiding, weighing
from ...lab.live import refuse_repeat
from ...lab.views.board import Column, board
from ...methods.vocabulary import Action
from ...station import at_balance
from ..callers import Reader, Supervisor, Worker
from .bodies import Body, Codes, Done, Reasoned, done

router = APIRouter(tags=["bench"])


class Put(Codes):
    """This request names items and the place that they are put into."""

    place: str = Field(description="The code of a tray, oven, desiccator, freezer or other place.")
    again: bool = Field(False, description="Restart a treatment that the items have already had.")


class Parting(Codes, Reasoned):
    """This request names items, and gives the reason for what is done with them."""


class Sending(Parting):
    """This request names items that are sent away, and their recipient."""

    recipient: str | None = None


class HandOut(Codes):
    """This request names items that go out for sampling, and optionally who takes them."""

    recipient: str | None = None


class One(Body):
    """This request names one item by its code."""

    code: str


class Cut(One):
    """This request names a filter to cut. Without `pieces`, the method's number is cut."""

    pieces: int | None = None


class Allowing(Parting):
    """This request names items, the step that is allowed for them, and the reason."""

    step: Action


class Voiding(Reasoned):
    """This request names an earlier request that is to be voided, and gives the reason."""

    request: str
    code: str | None = Field(None, description="Void only for this item, not for its whole tray.")


class Sitting(Body):
    """This request gives a balance's code and the climate of the room around it."""

    balance: str
    temperature_c: str | Decimal | None = None
    humidity_pct: str | Decimal | None = None
    pressure_hpa: str | Decimal | None = None


class Weigh(One):
    """This request asks for one reading of an item on a balance. Both are given by code.

    `readings_seen` is the count that `/api/items/{code}` gave. It keeps two programs from taking
    the same reading.
    """

    balance: str
    typed: str | None = Field(
        None, description="A typed value, such as 148.35 mg. Without it, the balance is read."
    )
    again: bool = Field(False, description="Repeat a weighing that was accepted.")
    readings_seen: int | None = Field(None, description="Refuse if the item's count differs.")
    in_series: bool = Field(
        False, description="Refuse if the item's series has ended, rather than begin a new one."
    )


class Weighed(Done):
    """This is the receipt for a reading, with the verdict on its series so far.

    A reading with a `doubt` has no verdict, and counts only after `/api/accept-reading`.
    """

    doubt: str | None = Field(description="Why the reading was queried, if it was.")
    verdict: str | None


@router.get("/board")
def the_board(caller: Reader) -> list[Column]:
    """List the tasks that are overdue, ready or waiting, as the board shows them."""
    with caller.looking() as view:
        return board(view)


@router.post("/put")
def put(caller: Worker, body: Put) -> Done:
    """Put items into a place, which determines the step that begins.

    A freezer box can be moved too: give its code alone, and a freezer as the place.
    """
    with caller.acting() as work:
        place, first = work.register.thing(body.place), work.register.things.get(body.codes[0])
        if first and (len(body.codes), first.kind, place.kind) == (1, "box", "freezer"):
            placing.move_box(work, first, place)
        else:
            placing.put(work, work.items(body.codes), place, first is not None, body.again)
    return done(work)


@router.post("/sittings")
def begin_sitting(caller: Worker, body: Sitting) -> Done:
    """Record the room's climate for the next weighings on a balance."""
    with caller.acting() as work:
        weighing.begin_sitting(work, work.register.thing(body.balance), body.model_dump())
    return done(work)


@router.post("/readings")
def take_reading(caller: Worker, body: Weigh) -> Weighed:
    """Take one reading of an item, either from the balance or as a typed value.

    A series that is open on a balance ends as soon as anything else is weighed on it.
    """
    with caller.looking() as view:
        refuse_repeat(view, caller.request)
        balance, tracked = view.register.thing(body.balance), view.item(body.code)
        if body.in_series:
            weighing.require_open_series(view, tracked)
        # The series may also end while we wait for the balance.
        is_untyped = body.typed is None
        in_series = body.in_series or (is_untyped and weighing.turn_in_series(view, tracked))
    options = (body.again, body.readings_seen)
    source = at_balance.item_reading(
        caller.lab, caller.balances, body.code, balance, *options, body.typed
    )
    with source as reading, caller.acting() as work:
        if in_series:
            weighing.require_open_series(work, work.item(body.code))
        doubt = weighing.take_reading(work, work.item(body.code), balance, reading, *options)
        verdict = None if doubt else weighing.latest_series(work.item(body.code))[1].verdict
    return Weighed(**dict(done(work)), doubt=doubt, verdict=verdict)


@router.post("/accept-reading")
def accept_reading(caller: Worker, body: One) -> Weighed:
    """Accept an item's reading that was queried as implausible, so that it counts."""
    with caller.acting() as work:
        weighing.confirm_reading(work, work.item(body.code))
        verdict = weighing.latest_series(work.item(body.code))[1].verdict
    return Weighed(**dict(done(work)), doubt=None, verdict=verdict)


@router.post("/hand-out")
def hand_out(caller: Worker, body: HandOut) -> Done:
    """Hand items out for sampling. Controls stay in the lab, and come off their tray."""
    with caller.acting() as work:
        with_tray = body.codes[0] in work.register.things
        custody.hand_out(work, work.items(body.codes), with_tray, body.recipient)
    return done(work)


@router.post("/take-back")
def take_back(caller: Worker, body: Codes) -> Done:
    """Record that items which were handed out are back in the lab."""
    with caller.acting() as work:
        custody.take_back(work, work.items(body.codes))
    return done(work)


@router.post("/cut")
def cut(caller: Worker, body: Cut) -> Done:
    """Record the cutting of a filter. `codes` in the response holds the codes of its pieces."""
    with caller.acting() as work:
        pieces = cutting.cut(work, work.item(body.code), body.pieces)
    return done(work, *(piece.code for piece in pieces))


@router.post("/take-out")
def take_out(caller: Worker, body: One) -> Done:
    """Record that an item was taken out of the freezer."""
    with caller.acting() as work:
        freezer.take_out(work, work.item(body.code))
    return done(work)


@router.post("/send")
def send(caller: Worker, body: Sending) -> Done:
    """Record that items were sent away to a recipient."""
    with caller.acting() as work:
        custody.send(work, work.items(body.codes), body.recipient, body.reason)
    return done(work)


@router.post("/dispose")
def dispose(caller: Worker, body: Parting) -> Done:
    """Record that items were disposed of.

    Before an item's retention date has passed, this needs a quality manager and a reason.
    """
    with caller.acting() as work:
        custody.dispose(work, work.items(body.codes), body.reason)
    return done(work)


@router.post("/override")
def override(caller: Supervisor, body: Allowing) -> Done:
    """Allow the next step of these items although the method's rules object to it.

    The override expires after an hour. The report prints the reason.
    """
    with caller.acting() as work:
        steps.allow(work, [(tracked, body.step) for tracked in work.items(body.codes)], body.reason)
    return done(work)


@router.post("/void")
def void(caller: Worker, body: Voiding) -> Done:
    """Void what an earlier request recorded. Voiding a reading voids its whole series."""
    with caller.acting() as work:
        code, request = body.code, body.request
        items = [work.item(code)] if code else voiding.items_of_request(work, request)
        voiding.void(work, items, request, body.reason)
    return done(work)
