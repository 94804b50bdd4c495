"""This module renders the command card and a freezer's list of contents as PDFs."""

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
    """Render a PDF of the QR codes that give commands to the scan station."""
    template = templates_in(_TEMPLATES).get_template("command_card.html")
    return render_pdf(template.render(commands=commands, qr_path=qr_path, modules=QR_MODULES))


def contents_list(view: View, place: Equipment) -> bytes:
    """Render a PDF that lists the items in a freezer or box, in the order of their slots."""
    state, zone = view.register, view.register.settings.zone
    order = {code: index for index, code in enumerate(state.things)}
    items = sorted(view.contents(place), key=lambda tracked: order[tracked.whereabouts.place or ""])

    def slot_cell(tracked: Held) -> Cell:
        slot = state.thing(tracked.whereabouts.place or "")
        return Cell(f"{state.thing(slot.inside or '').name} / {slot.name}", "strong")

    columns: list[Column[Held]] = [
        words("Slot", slot_cell, 1.3),
        words("Item", lambda tracked: tracked.name),
        words("Code", lambda tracked: tracked.code),
        words("Kind", lambda tracked: capitalised(what_it_is(tracked.item)), 0.9),
        words("Campaign", lambda tracked: tracked.campaign, 1.6),
        words("Frozen", lambda tracked: when(_first_frozen(tracked), zone), 1.5),
        words("Time out", lambda tracked: span(time_out(tracked, view.now) or timedelta()), 1.1),
        words("Keep until", lambda tracked: keep_date(tracked.whereabouts.keep_until or ""), 1.1),
    ]
    template = templates_in(_TEMPLATES).get_template("contents.html")
    html = template.render(
        name=state.full_name(place),
        lab=state.settings.name,
        training=state.training,
        printed=moment(view.now, zone),
        contents=table(items, columns),
    )
    return render_pdf(html)


def _first_frozen(tracked: Held) -> datetime:
    moves = tracked.history.standing("whereabouts")
    return next(move.time for move in moves if move.body["state"] == "frozen")
