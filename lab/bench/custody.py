"""Items leaving the lab and coming back: for sampling, for analysis, or for good."""

from dataclasses import replace

from ...errors import InputError
from ...language.translation import tr
from ...methods.next_step import awaits_sampling
from ..act import Act, plain_text, reason_given
from ..held import Held
from ..history import GONE, Whereabouts
from ..wording import keep_date, what_is_next
from .freezer import kept_until
from .steps import end_treatment, names_of, require_sound_lot


def hand_out(
    act: Act, items: list[Held], with_tray: bool, recipient: str | None = None
) -> list[Held]:
    """Gives what left. Controls come off a tray that leaves, since they stay in the lab."""
    staying = [held for held in items if with_tray and held.item.role == "control"]
    items = [held for held in items if held not in staying]
    for held in items:
        held.require_present()
        require_sound_lot(act, held)
        if held.item.role == "sample" and not held.trail.runs:
            raise InputError(tr("{item} serves no run. Give it one on its page.", item=held.name))
        if not awaits_sampling(held.trail):
            message = tr("{item} cannot be handed out now.", item=held.name)
            raise InputError(f"{message} {what_is_next(held)}")
    for held in items:
        out = Whereabouts("out", recipient=plain_text(recipient))
        if with_tray:
            out = replace(out, tray=held.whereabouts.tray, tray_name=held.whereabouts.tray_name)
        act.move(held, "handed-out", out)
    for held in staying if items else ():
        act.move(held, "unloaded", replace(held.whereabouts, tray=None, tray_name=None))
    return items


def take_back(act: Act, items: list[Held]) -> None:
    if never_left := [held for held in items if held.whereabouts.state != "out"]:
        raise InputError(tr("Not handed out: {items}.", items=names_of(never_left)))
    for held in items:
        act.move(held, "taken-back", replace(held.whereabouts, state="in-lab", recipient=None))


def send(act: Act, items: list[Held], recipient: str | None, reason: str | None) -> None:
    if (to := plain_text(recipient)) is None:
        raise InputError(tr("Say whom it goes to."))
    for held in items:
        held.require_present()
        why = _reason_to_part(act, held, reason)
        end_treatment(act, held)
        act.move(held, "sent", Whereabouts("sent", recipient=to), why)


def dispose(act: Act, items: list[Held], reason: str | None) -> None:
    today = act.now.astimezone(act.register.settings.zone).date().isoformat()
    for held in items:
        # One that was lost in the field never comes back.
        if held.whereabouts.state in GONE:
            held.require_present()
        why, until = _reason_to_part(act, held, reason), kept_until(held)
        if until is not None and until >= today:
            message = tr(
                "{item} is to be kept until {date}.", item=held.name, date=keep_date(until)
            )
            why = _managers_reason(act, message, reason)
        end_treatment(act, held)
        act.move(held, "disposed", Whereabouts("disposed"), why)


def _reason_to_part(act: Act, held: Held, reason: str | None) -> str | None:
    if held.due is None:
        return plain_text(reason)
    was_sampled = held.item.role == "sample" and any(run.has_ended for run in held.trail.runs)
    if not was_sampled or (held.item.parent and not held.trails.records.is_rest(held.item)):
        # Merely gone, it would be a weighing that is missing, and would void runs that can stand.
        raise InputError(
            tr(
                "{item} is not finished. If it is lost or broken, withdraw it on its page.",
                item=held.name,
            )
        )
    message = tr("{item} is not finished, so its runs would be invalid.", item=held.name)
    return _managers_reason(act, message, reason)


def _managers_reason(act: Act, objection: str, reason: str | None) -> str:
    if not (act.who.may("supervise") and plain_text(reason)):
        raise InputError(f"{objection} {tr('A quality manager may do this, with a reason.')}")
    return reason_given(reason)
