"""Guided weighing. Each reading is stored as it is taken, so a series cannot be quietly dropped."""

from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from decimal import Decimal

from ...errors import InputError, StepRefusedError
from ...language.figures import as_recorded
from ...language.phrases import joined
from ...language.translation import tr
from ...methods.next_step import stations_ahead
from ...methods.objections import Objection, objections
from ...methods.plausibility import doubt_about
from ...methods.records import Run, Weighing
from ...methods.trail import Station
from ...methods.vocabulary import STAGES, Source, Stage
from ...methods.weighing import Series
from ...schemas.forms import Form, cells_checked
from ..act import Act
from ..equipment.calibration import calibration_in_words
from ..equipment.fitness import not_ready, todays_check, unfit
from ..equipment.kinds import Equipment
from ..held import Held
from ..history import Happening
from ..quality_records import Reading
from ..view import View
from ..wording import what_is_next
from .interruptions import interruption_since
from .steps import Attempt, admit, end_treatment, join_batch, require_sound_lot

# Ours: a series that has waited this much longer than its interval starts anew, and a query lapses.
_PATIENCE = timedelta(minutes=5)
_LEAST_TRUSTED_LAST: tuple[Source, ...] = ("interface", "keyboard", "hand")
CLIMATE = ("temperature_c", "humidity_pct", "pressure_hpa")


@dataclass(frozen=True)
class Turn:
    """The reading that an item is up for."""

    station: Station
    series: Weighing | None = None
    not_before: datetime | None = None
    # When it left the desiccator, under a method that limits its time in the open.
    out_since: datetime | None = None

    @property
    def stage(self) -> Stage:
        return next(stage for stage in STAGES if stage == self.station.action)

    @property
    def taken_mg(self) -> tuple[Decimal, ...]:
        return self.series.readings_mg if self.series else ()


def turn_of(view: View, held: Held, again: bool = False) -> Turn | None:
    """`again` asks for another series of the weighing that the item has just had."""
    if turn := turn_in_series(view, held):
        return turn
    last = held.trail.last_recorded
    ahead = (last,) if again and last and last.is_weighing else stations_ahead(held.trail)
    return Turn(ahead[-1]) if ahead and ahead[-1].is_weighing else None


def turn_in_series(view: View, held: Held) -> Turn | None:
    """Return the next reading of the item's open series, or None if it has no open series."""
    if (unfinished := _unfinished_series(held)) is None or why_series_ended(view, held):
        return None
    return unfinished[0]


def why_series_ended(view: View, held: Held) -> str | None:
    """Say why the item's last series ended before it had all its readings, if it did."""
    if (unfinished := _unfinished_series(held)) is None:
        return None
    turn, reading = unfinished
    if view.now > (turn.not_before or reading.time) + _PATIENCE:
        return tr("Its next reading was not taken in time.")
    return interruption_since(view, held, reading)


def _unfinished_series(held: Held) -> tuple[Turn, Happening] | None:
    """Return the next turn and the last reading of a series at the bench that lacks readings."""
    last = held.trail.last_recorded
    if last is None or not last.series or last.series[-1].verdict != "too-few-readings":
        return None
    series = last.series[-1].weighing
    if not (taken := held.stored.readings_of(series)):
        return None
    interval = timedelta(seconds=float(last.rule.interval_s or 0))
    return Turn(last, series, taken[-1].time + interval), taken[-1]


def require_open_series(view: View, held: Held) -> None:
    """Refuse a reading that was meant for a series that has ended.

    It must not begin a new series, since nobody has said that the item is back on the pan.
    """
    if turn_in_series(view, held) is None:
        ended = tr("No reading was stored, because the series of {item} has ended.", item=held.name)
        raise InputError(joined(ended, why_series_ended(view, held), by=" "))


def readings_seen(held: Held) -> int:
    """Changes with each reading, so that two benches cannot both take the same one."""
    return sum(h.kind == "reading" and h.verb == "taken" for h in held.history.happenings)


def require_unchanged(held: Held, seen: int | None) -> None:
    if seen is not None and seen != readings_seen(held):
        last = held.history.last("reading")
        who = last.actor if last else "–"
        raise InputError(
            tr("{name} has just taken this reading of {item}.", name=who, item=held.name)
        )


def admit_reading(
    view: View, held: Held, balance: Equipment, again: bool, seen: int | None
) -> Turn:
    """Asked before the balance is, and once more as the reading is stored."""
    held.require_present()
    require_unchanged(held, seen)
    _require_balance(balance)
    turn = turn_of(view, held, again)
    if turn is None or held.whereabouts.state == "frozen":
        message = tr("{item} is not due to be weighed.", item=held.name)
        raise InputError(f"{message} {what_is_next(held)}")
    # Series count in the order of their times, so a clock that was set back must not date one.
    if (latest := turn.station.latest) and view.now < latest:
        message = tr(
            "The server’s clock is behind the last weighing of {item}, at {time}. Check the clock.",
            item=held.name,
            time=view.clock_time(latest),
        )
        raise StepRefusedError(message, latest, ())
    if why := hindrance(view, held, balance, turn):
        raise InputError(why)
    if turn.series is None:
        require_sound_lot(view, held)
        found = objections(held.trails, held.trail, turn.station, view.now)
        if turn.stage == "tare" and _may_be_loaded(held):
            found.append(Objection(tr("It may carry dust by now, so its tare has to stand.")))
        admit(view, [Attempt(held, turn.stage, found)])
    elif turn.series.balance != balance.name:
        raise InputError(tr("This series was begun on {balance}.", balance=turn.series.balance))
    elif turn.not_before and view.now < turn.not_before:
        message = tr("The next reading is due at {time}.", time=view.clock_time(turn.not_before))
        raise StepRefusedError(message, turn.not_before, ())
    return turn


def hindrance(view: View, held: Held, balance: Equipment, turn: Turn) -> str | None:
    """What the balance or the room lacks. A series that runs past midnight needs no new check."""
    register, now = view.register, view.now
    if turn.series is not None:
        return unfit(register, balance, now)
    sitting = register.sitting_at(balance, now)
    if held.trails.records.method.buoyancy and sitting and len(sitting.climate) < len(CLIMATE):
        return tr("This method corrects for air buoyancy. Type °C, % and hPa first.")
    return not_ready(register, balance, now)


def _may_be_loaded(held: Held) -> bool:
    """Go by history, so that emptying a run's end or voiding the tare does not undo this."""
    if any(move.verb == "handed-out" for move in held.history.standing("whereabouts")):
        return True
    of_runs = (h for run in held.trail.runs for h in held.stored.run_histories[run.run].happenings)
    ends = [
        h.seq for h in of_runs if h.new and isinstance(h.new.value, Run) and h.new.value.has_ended
    ]
    if not ends:
        return False
    ended, tare = min(ends), held.trail.weighing("tare")
    tares = [h for h in held.history.happenings if _is_of_a_tare(h)]
    stood_then = {h.place for h in tares if h.seq < ended}
    is_voided = any(
        h.verb == "withdrawn" and h.seq > ended and h.place in stood_then for h in tares
    )
    return is_voided or bool(tare and tare.is_settled)


def _is_of_a_tare(happening: Happening) -> bool:
    entry = happening.new or happening.old
    return bool(entry and isinstance(entry.value, Weighing) and entry.value.stage == "tare")


def take_reading(
    act: Act,
    held: Held,
    balance: Equipment,
    reading: Reading,
    again: bool,
    seen: int | None,
    out_since: datetime | None = None,
) -> str | None:
    """Gives the doubt, if there is one. The reading is then kept aside until it is confirmed."""
    turn = admit_reading(act, held, balance, again, seen)
    if reading.mass_mg <= 0:
        raise InputError(
            tr(
                "The balance shows {mass} mg. Put the item on the pan.",
                mass=as_recorded(reading.mass_mg),
            )
        )
    if doubt := doubt_about(held.trails, held.trail, turn.station, turn.taken_mg, reading.mass_mg):
        body = {**_body(turn, balance, reading), "again": again}
        body |= {"out_since": out_since.isoformat()} if out_since else {}
        act.tell(held, ("reading", "queried"), body, doubt)
    else:
        _store(act, held, balance, replace(turn, out_since=out_since), reading)
    return doubt


def latest_series(held: Held) -> tuple[Station, Series]:
    station = next(at for at in reversed(held.trail.stations) if at.series)
    return station, station.series[-1]


def open_query(view: View, held: Held) -> Happening | None:
    """Whatever follows a query closes it for good, even if that is voided in turn."""
    closing = ("reading", "step", "whereabouts", "void")
    last = next((h for h in reversed(held.history.happenings) if h.kind in closing), None)
    if last is None or last.verb != "queried" or view.now > last.time + _PATIENCE:
        return None
    # Accepting it would keep a series open across the weighing of something else.
    station = held.trail.weighing(last.body["stage"])
    is_of_series = station is not None and (station.rule.readings or 1) > 1
    return None if is_of_series and interruption_since(view, held, last) else last


def confirm_reading(act: Act, held: Held, query_seen: int | None = None) -> None:
    """Let the queried reading count. `query_seen` is the event of the query that was shown."""
    if (query := open_query(act, held)) is None:
        raise InputError(tr("No reading of {item} waits to be confirmed.", item=held.name))
    if query_seen not in (None, query.seq):
        raise InputError(tr("{item} has been weighed again. Check its reading.", item=held.name))
    if query.body["number"] > 1:
        require_open_series(act, held)
    balance = act.register.thing(query.body["balance"])
    turn = admit_reading(act, held, balance, query.body["again"], None)
    reading = Reading(Decimal(query.body["mass_mg"]), query.body["raw_line"], query.body["source"])
    if out_since := query.body.get("out_since"):
        turn = replace(turn, out_since=datetime.fromisoformat(out_since))
    _store(act, held, balance, turn, reading, query.reason)


def begin_sitting(act: Act, balance: Equipment, climate: Form) -> None:
    _require_balance(balance)
    values = cells_checked("weighings", {name: climate.get(name) for name in CLIMATE})
    body = {name: f"{value:f}" for name, value in values.items() if value is not None}
    act.write(None, ("sitting", "begun"), balance.code, body)


def _require_balance(thing: Equipment) -> None:
    if thing.kind != "balance" or thing.retired:
        raise InputError(tr("{name} is not a balance in use.", name=thing.name))


def _body(turn: Turn, balance: Equipment, reading: Reading) -> dict[str, object]:
    return {
        "stage": turn.stage,
        "number": len(turn.taken_mg) + 1,
        "balance": balance.code,
        "balance_name": balance.name,
        "mass_mg": f"{reading.mass_mg:f}",
        "raw_line": reading.raw_line,
        "source": reading.source,
    }


def _store(
    act: Act, held: Held, balance: Equipment, turn: Turn, reading: Reading, doubt: str | None = None
) -> None:
    series = turn.series or _new_series(act, held, balance, turn)
    sources: list[Source] = [series.entered_by or "interface", reading.source]
    grown = replace(
        series,
        readings_mg=(*series.readings_mg, reading.mass_mg),
        entered_by=max(sources, key=_LEAST_TRUSTED_LAST.index),
    )
    if turn.series is None:
        end_treatment(act, held, turn.out_since)
        at_balance = replace(
            held.whereabouts, state="in-lab", place=balance.code, place_name=balance.name
        )
        act.move(held, "weighed", at_balance)
        act.record(held.campaign, grown)
        join_batch(act, held, turn.station.lifecycle)
    else:
        act.complete(held.campaign, series, grown)
    vouching = {} if turn.series else _vouching(act, balance)
    act.tell(held, ("reading", "taken"), {**_body(turn, balance, reading), **vouching}, doubt)


def _vouching(act: Act, balance: Equipment) -> dict[str, object]:
    """Kept with a series, so that years later it needs no search to say what stood behind it."""
    vouching: dict[str, object] = {"calibration": calibration_in_words(act.register, balance)}
    if check := todays_check(act.register, balance, act.now):
        vouching["check"] = {
            "weight": check.weight,
            "weight_name": act.register.thing(check.weight or "").name,
            "target": f"{check.target:f}",
            "value": f"{check.value:f}",
            "time": check.time.isoformat(),
            "by": check.by,
        }
    return {name: value for name, value in vouching.items() if value}


def _new_series(act: Act, held: Held, balance: Equipment, turn: Turn) -> Weighing:
    campaign = held.trails.records.campaign
    # The campaign carries its balances, so that its export judges a trend as the bench did.
    if balance.name not in campaign.balances:
        balances = {
            **campaign.balances,
            balance.name: balance.as_in_a_campaign(calibration_in_words(act.register, balance)),
        }
        act.complete(held.campaign, campaign, campaign.model_copy(update={"balances": balances}))
    sitting = act.register.sitting_at(balance, act.now)
    climate = sitting.climate if sitting else {}
    return Weighing(
        item=held.name,
        stage=turn.stage,
        time=act.now,
        balance=balance.name,
        operator=act.who.name,
        balance_check="pass" if todays_check(act.register, balance, act.now) else None,
        temperature_c=climate.get("temperature_c"),
        humidity_pct=climate.get("humidity_pct"),
        pressure_hpa=climate.get("pressure_hpa"),
    )
