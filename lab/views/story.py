"""An item's history, a line for each thing that was done to it."""

from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal

from ...language.figures import as_recorded
from ...language.phrases import capitalised, celsius, joined, span
from ...language.translation import phrase, tr
from ...methods.records import Override, Step, Weighing
from ...methods.wording import source_name, step_name
from ..bench.voiding import VOIDABLE
from ..changes import Change
from ..held import Held
from ..history import Happening, Whereabouts
from ..wording import keep_date

_MOVES = {
    "loaded": phrase("Put on {tray}"),
    "unloaded": phrase("Taken off its tray"),
    "put": phrase("Put in {place}"),
    "handed-out": phrase("Handed out"),
    "taken-back": phrase("Taken back"),
    "taken-out": phrase("Taken out of the freezer"),
    "kept": phrase("To be kept until {date}"),
    "sent": phrase("Sent away"),
    "disposed": phrase("Disposed of"),
}


@dataclass(frozen=True)
class Line:
    event: int
    time: datetime
    by: str
    text: str
    reason: str | None = None
    voided: bool = False
    # What to name in order to void it, where that is possible.
    request: str | None = None
    photo: str | None = None
    raw_lines: tuple[str, ...] = ()


def story(held: Held, latest: int | None = None) -> list[Line]:
    """The latest first."""
    lines: list[Line] = []
    for happening in reversed(held.history.happenings):
        if len(lines) == latest:
            break
        if text := _told(held, happening):
            lines.append(_line(held, happening, text))
    # From files, the order of storing says nothing about the order of doing.
    return lines if held.stored.live else sorted(lines, key=lambda line: line.time, reverse=True)


def _line(held: Held, happening: Happening, text: str) -> Line:
    recorded = happening.new.value if happening.new else None
    gone = happening.place is not None and happening.place not in held.stored.entries
    voidable = happening.kind in VOIDABLE and happening.verb not in ("corrected", "queried")
    voided = voidable and (gone or happening.request in held.history.voided)
    return Line(
        happening.seq,
        happening.time,
        (happening.verb != "corrected" and getattr(recorded, "operator", None)) or happening.actor,
        capitalised(text),
        recorded.reason if isinstance(recorded, Override) else happening.reason,
        voided and happening.verb != "withdrawn",
        happening.request if voidable and not voided else None,
        happening.body.get("photo"),
        tuple(h.body["raw_line"] for h in held.history.readings_at({happening.place}))
        if isinstance(recorded, Weighing)
        else (),
    )


def _told(held: Held, happening: Happening) -> str | None:
    body = happening.body
    if happening.place is not None:
        return _of_record(held, happening)
    if happening.kind == "whereabouts":
        return _of_move(held, happening)
    if happening.verb == "queried":
        return tr("Reading of {mass} mg queried", mass=Decimal(body["mass_mg"]))
    if happening.kind == "note":
        return str(body.get("text") or tr("Photo"))
    return {"labels": tr("Label printed"), "void": tr("Voided")}.get(happening.kind)


def _of_move(held: Held, move: Happening) -> str | None:
    there, beside = Whereabouts.of(move.body), held.history.happenings
    began = any(h.request == move.request and h.kind == "step" and not h.old for h in beside)
    if move.verb not in _MOVES or began:
        return None
    until = there.keep_until and keep_date(there.keep_until)
    text = tr(_MOVES[move.verb], tray=there.tray_name, place=there.place_name, date=until)
    return f"{text}: {there.recipient}" if there.recipient else text


def _of_record(held: Held, happening: Happening) -> str | None:
    old, new = happening.old, happening.new
    if old is None:
        # As it stood last, with its end or all of its readings.
        same = (h.new for h in reversed(held.history.happenings) if h.place == happening.place)
        return _as_it_stands(held, next(filter(None, same)).value)
    if new is None:
        return None if happening.request else tr("Withdrawn: {values}", values=old.title)
    if happening.verb == "corrected" or happening.kind == "item":
        return Change("corrected", new, old).describe(held.trails.records.campaign.zone)
    return None


def _as_it_stands(held: Held, value: object) -> str:
    match value:
        case Step(start=start, end=end, temperature_c=temperature_c):
            lasted = start and end and end > start and span(end - start)
            heat = temperature_c is not None and celsius(temperature_c)
            return joined(step_name(value.step), value.place, heat, lasted)
        case Weighing(readings_mg=readings):
            made = (series for station in held.trail.stations for series in station.series)
            whole = (series for series in made if series.verdict != "too-few-readings")
            verdict = next((series.in_words for series in whole if series.weighing is value), None)
            shown = f"{step_name(value.stage)}: {' / '.join(map(as_recorded, readings))} mg"
            source = value.entered_by
            typed = source is not None and source != "interface" and source_name(source)
            return joined(shown, verdict, value.balance, typed)
        case Override(step=step) if step:
            return tr("Allowed against the method: {step}", step=step_name(step))
    return tr("Registered")
