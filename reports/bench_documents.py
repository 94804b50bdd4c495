"""This module renders the command card and a freezer's list of contents as PDFs."""

from datetime import datetime, timedelta
from pathlib import Path

from ..lab.bench.freezer import time_thawed
from ..lab.equipment.kinds import Equipment
from ..lab.state.tracked_item import TrackedItem
from ..lab.state.view import LabView
from ..lab.wording import format_keep_date
from ..labels.label import QR_MODULES, Label, qr_path
from ..language.phrases import capitalised, format_duration, format_time
from ..methods.wording import describe_item
from ..pdf.rendering import load_templates, render_pdf
from .table import Cell, Column, table, time_cell, words

_TEMPLATES = Path(__file__).parent / "templates"


def command_card(commands: list[Label]) -> bytes:
    """Render a PDF of the QR codes that give commands to the scan station."""
    template = load_templates(_TEMPLATES).get_template("command_card.html")
    return render_pdf(template.render(commands=commands, qr_path=qr_path, modules=QR_MODULES))


def contents_list(view: LabView, place: Equipment) -> bytes:
    """Render a PDF that lists the items in a freezer or box, in the order of their slots."""
    state, zone = view.state, view.state.settings.zone
    order = {code: index for index, code in enumerate(state.equipment)}
    items = sorted(view.contents(place), key=lambda tracked: order[tracked.whereabouts.place or ""])

    def slot_cell(tracked: TrackedItem) -> Cell:
        slot = state.get_equipment(tracked.whereabouts.place or "")
        return Cell(f"{state.get_equipment(slot.inside or '').name} / {slot.name}", "strong")

    columns: list[Column[TrackedItem]] = [
        words("Slot", slot_cell, 1.3),
        words("Item", lambda tracked: tracked.name),
        words("Code", lambda tracked: tracked.code),
        words("Kind", lambda tracked: capitalised(describe_item(tracked.item)), 0.9),
        words("Campaign", lambda tracked: tracked.campaign, 1.6),
        words("Frozen", lambda tracked: time_cell(_first_frozen(tracked), zone), 1.5),
        words(
            "Time thawed",
            lambda tracked: format_duration(time_thawed(tracked, view.now) or timedelta()),
            1.1,
        ),
        words(
            "Keep until",
            lambda tracked: format_keep_date(tracked.whereabouts.keep_until or ""),
            1.1,
        ),
    ]
    template = load_templates(_TEMPLATES).get_template("contents.html")
    html = template.render(
        name=state.full_name(place),
        lab=state.settings.name,
        training=state.training,
        printed=format_time(view.now, zone),
        contents=table(items, columns),
    )
    return render_pdf(html)


def _first_frozen(tracked: TrackedItem) -> datetime:
    moves = tracked.history.valid_events("whereabouts")
    return next(move.time for move in moves if move.body["state"] == "frozen")
