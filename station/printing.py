"""Labels for any codes of a lab, as a file or on its printer. Each printing is recorded."""

from dataclasses import dataclass
from typing import Literal

from ..errors import InputError
from ..instruments.printer import connected_printer, host_and_port
from ..lab.equipment.kinds import thing_name
from ..lab.held import Held
from ..lab.live import Lab, refuse_repeat
from ..lab.prints import note_print
from ..lab.roles import Account
from ..lab.settings import LabSettings
from ..lab.view import View
from ..labels.label import Label, label_for
from ..labels.stock import DEFAULT_ROLL, DEFAULT_SHEET, stock_named
from ..labels.zpl import zpl_labels
from ..language.current import speaking
from ..language.phrases import capitalised
from ..language.translation import tr

Output = Literal["pdf", "zpl", "printer"]


@dataclass(frozen=True)
class Job:
    codes: list[str]
    output: Output
    stock: str | None = None
    start: int = 1
    reason: str | None = None


def check_printing(settings: LabSettings) -> None:
    stock_named(settings.sheet or DEFAULT_SHEET)
    zpl_labels([], stock_named(settings.roll or DEFAULT_ROLL), settings.printer_dpi)
    if settings.printer:
        host_and_port(settings.printer)


def print_labels(lab: Lab, who: Account, job: Job, request: str | None) -> bytes:
    """Gives the file. A retry that asks for the printer does not print twice."""
    with lab.looking() as view:
        settings = view.register.settings
        found = [_label(view, who, code) for code in dict.fromkeys(job.codes)]
        if job.output == "printer":
            refuse_repeat(view, request)
    if not found:
        raise InputError(tr("Choose what to print labels for."))
    items = [held for _, held in found if held]
    title = " ".join(dict.fromkeys(held.campaign for held in items)) or settings.name or ""
    content = _rendered(title, [label for label, _ in found], job, settings)
    others = [label.code for label, held in found if not held]
    if job.output != "printer":
        with lab.acting(who) as act:
            note_print(act, items, others, job.reason)
        return content
    if not settings.printer:
        raise InputError(tr("The lab’s settings name no label printer."))
    with connected_printer(settings.printer) as send:
        # First, because a job that breaks off may well have printed some labels.
        with lab.acting(who, request) as act:
            note_print(act, items, others, job.reason)
        send(content)
    return content


def _label(view: View, who: Account, code: str) -> tuple[Label, Held | None]:
    register = view.register
    if wearer := register.wearer_of(code):
        if wearer.name != who.name:
            who.require("administer")
        return Label(code, wearer.name, (tr("Badge"), register.settings.name or "")), None
    if not who.may("equip") or code not in register.things:
        who.require("work")
    if thing := register.things.get(code):
        outer = register.things[thing.inside].name if thing.kind == "slot" and thing.inside else ""
        return Label(code, thing.name, (capitalised(thing_name(thing.kind)), outer)), None
    held = view.item(code)
    with speaking(held.trails.records.campaign.language):
        return label_for(held.trails.records, held.item, code), held


def _rendered(title: str, labels: list[Label], job: Job, settings: LabSettings) -> bytes:
    if job.output != "pdf":
        roll = stock_named(job.stock or settings.roll or DEFAULT_ROLL)
        return zpl_labels(labels, roll, settings.printer_dpi)
    # Imported here, so that a server's first page need not wait for it.
    from ..labels.sheet import label_sheets

    stock = stock_named(job.stock or settings.sheet or DEFAULT_SHEET)
    offset_mm = float(settings.offset_right_mm or 0), float(settings.offset_down_mm or 0)
    return label_sheets(title, labels, stock, job.start, offset_mm)
