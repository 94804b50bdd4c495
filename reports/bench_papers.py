"""Papers for the bench: the card of command codes, and a freezer's list of contents."""

from datetime import datetime, timedelta
from pathlib import Path

from ..lab.bench.freezer import time_out
from ..lab.equipment.kinds import Equipment
from ..lab.held import Held
from ..lab.view import View
from ..lab.wording import keep_date
from ..labels.label import QR_MODULES, Label, qr_path
from ..language.phrases import capitalised, moment, span
from ..methods.wording import what_it_is
from ..printing.pdf import render_pdf, templates_in
from .table import Cell, Column, table, when, words

_TEMPLATES = Path(__file__).parent / "templates"


def command_card(commands: list[Label]) -> bytes:
    template = templates_in(_TEMPLATES).get_template("command_card.html")
    return render_pdf(template.render(commands=commands, qr_path=qr_path, modules=QR_MODULES))


def contents_list(view: View, place: Equipment) -> bytes:
    register, zone = view.register, view.register.settings.zone
    order = {code: at for at, code in enumerate(register.things)}
    inside = sorted(view.contents(place), key=lambda held: order[held.whereabouts.place or ""])

    def slot(held: Held) -> Cell:
        spot = register.thing(held.whereabouts.place or "")
        return Cell(f"{register.thing(spot.inside or '').name} / {spot.name}", "strong")

    columns: list[Column[Held]] = [
        words("Slot", slot, 1.3),
        words("Item", lambda held: held.name),
        words("Code", lambda held: held.code),
        words("Kind", lambda held: capitalised(what_it_is(held.item)), 0.9),
        words("Campaign", lambda held: held.campaign, 1.6),
        words("Frozen", lambda held: when(_first_frozen(held), zone), 1.5),
        words("Time out", lambda held: span(time_out(held, view.now) or timedelta()), 1.1),
        words("Keep until", lambda held: keep_date(held.whereabouts.keep_until or ""), 1.1),
    ]
    template = templates_in(_TEMPLATES).get_template("contents.html")
    html = template.render(
        name=register.full_name(place),
        lab=register.settings.name,
        training=register.training,
        printed=moment(view.now, zone),
        contents=table(inside, columns),
    )
    return render_pdf(html)


def _first_frozen(held: Held) -> datetime:
    return next(h.time for h in held.history.standing("whereabouts") if h.body["state"] == "frozen")
