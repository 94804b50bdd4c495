"""Each step of the bench as a route of its own."""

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
    place: str = Field(description="A tray, oven, desiccator, shelf, freezer, box or slot.")
    again: bool = Field(False, description="Begin a treatment anew that they have had.")


class Parting(Codes, Reasoned):
    pass


class Sending(Parting):
    recipient: str | None = None


class HandOut(Codes):
    recipient: str | None = None


class One(Body):
    code: str


class Cut(One):
    pieces: int | None = None


class Allowing(Parting):
    step: Action


class Voiding(Reasoned):
    request: str
    code: str | None = Field(None, description="Only for this item, and not its whole tray.")


class Sitting(Body):
    balance: str
    temperature_c: str | Decimal | None = None
    humidity_pct: str | Decimal | None = None
    pressure_hpa: str | Decimal | None = None


class Weigh(One):
    balance: str
    typed: str | None = Field(
        None, description="Such as 148.35 mg. Without it, the balance is read."
    )
    again: bool = Field(False, description="Repeat a weighing that was accepted.")
    readings_seen: int | None = Field(None, description="Refuse if the item has had more by now.")
    in_series: bool = Field(
        False, description="Refuse if the item's series has ended, rather than begin a new one."
    )


class Weighed(Done):
    doubt: str | None = Field(description="If given, the reading counts only once it is accepted.")
    verdict: str | None


@router.get("/board")
def the_board(caller: Reader) -> list[Column]:
    with caller.looking() as view:
        return board(view)


@router.post("/put")
def put(caller: Worker, body: Put) -> Done:
    """The place tells which step begins. A box that is put into a freezer moves there."""
    with caller.acting() as work:
        place, first = work.register.thing(body.place), work.register.things.get(body.codes[0])
        if first and (len(body.codes), first.kind, place.kind) == (1, "box", "freezer"):
            placing.move_box(work, first, place)
        else:
            placing.put(work, work.items(body.codes), place, first is not None, body.again)
    return done(work)


@router.post("/sittings")
def begin_sitting(caller: Worker, body: Sitting) -> Done:
    with caller.acting() as work:
        weighing.begin_sitting(work, work.register.thing(body.balance), body.model_dump())
    return done(work)


@router.post("/readings")
def take_reading(caller: Worker, body: Weigh) -> Weighed:
    """Any other weighing on a balance ends the series that is open on it."""
    with caller.looking() as view:
        refuse_repeat(view, caller.request)
        balance, tracked = view.register.thing(body.balance), view.item(body.code)
        if body.in_series:
            weighing.require_open_series(view, tracked)
        # The series may also end while the balance is being waited for.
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
    with caller.acting() as work:
        weighing.confirm_reading(work, work.item(body.code))
        verdict = weighing.latest_series(work.item(body.code))[1].verdict
    return Weighed(**dict(done(work)), doubt=None, verdict=verdict)


@router.post("/hand-out")
def hand_out(caller: Worker, body: HandOut) -> Done:
    with caller.acting() as work:
        with_tray = body.codes[0] in work.register.things
        custody.hand_out(work, work.items(body.codes), with_tray, body.recipient)
    return done(work)


@router.post("/take-back")
def take_back(caller: Worker, body: Codes) -> Done:
    with caller.acting() as work:
        custody.take_back(work, work.items(body.codes))
    return done(work)


@router.post("/cut")
def cut(caller: Worker, body: Cut) -> Done:
    with caller.acting() as work:
        pieces = cutting.cut(work, work.item(body.code), body.pieces)
    return done(work, *(piece.code for piece in pieces))


@router.post("/take-out")
def take_out(caller: Worker, body: One) -> Done:
    with caller.acting() as work:
        freezer.take_out(work, work.item(body.code))
    return done(work)


@router.post("/send")
def send(caller: Worker, body: Sending) -> Done:
    with caller.acting() as work:
        custody.send(work, work.items(body.codes), body.recipient, body.reason)
    return done(work)


@router.post("/dispose")
def dispose(caller: Worker, body: Parting) -> Done:
    with caller.acting() as work:
        custody.dispose(work, work.items(body.codes), body.reason)
    return done(work)


@router.post("/override")
def override(caller: Supervisor, body: Allowing) -> Done:
    """Allows these items' next step, within the hour. The report prints the reason."""
    with caller.acting() as work:
        steps.allow(work, [(tracked, body.step) for tracked in work.items(body.codes)], body.reason)
    return done(work)


@router.post("/void")
def void(caller: Worker, body: Voiding) -> Done:
    with caller.acting() as work:
        code, request = body.code, body.request
        items = [work.item(code)] if code else voiding.items_of_request(work, request)
        voiding.void(work, items, request, body.reason)
    return done(work)
