"""Print labels for any of a lab's codes, to a file or its printer. Each print is recorded."""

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
    """A print job says which labels to print, on what stock, and where to send them."""

    codes: list[str]
    output: Output
    stock: str | None = None
    start: int = 1
    reason: str | None = None


def check_printing(settings: LabSettings) -> None:
    """Raise InputError if the settings name an invalid label stock or printer."""
    stock_named(settings.sheet or DEFAULT_SHEET)
    zpl_labels([], stock_named(settings.roll or DEFAULT_ROLL), settings.printer_dpi)
    if settings.printer:
        host_and_port(settings.printer)


def print_labels(lab: Lab, account: Account, job: Job, request: str | None) -> bytes:
    """Render and record the labels, send them to the printer if asked, and return the file.

    A retried request does not go to the printer twice.
    """
    with lab.looking() as view:
        settings = view.register.settings
        labelled = [_label_for_code(view, account, code) for code in dict.fromkeys(job.codes)]
        if job.output == "printer":
            refuse_repeat(view, request)
    if not labelled:
        raise InputError(tr("Choose what to print labels for."))
    items = [tracked for _, tracked in labelled if tracked]
    title = " ".join(dict.fromkeys(tracked.campaign for tracked in items)) or settings.name or ""
    content = _render(title, [label for label, _ in labelled], job, settings)
    other_codes = [label.code for label, tracked in labelled if not tracked]
    if job.output != "printer":
        with lab.acting(account) as work:
            note_print(work, items, other_codes, job.reason)
        return content
    if not settings.printer:
        raise InputError(tr("No label printer is set up. Add one in the settings."))
    with connected_printer(settings.printer) as send:
        # Record the print first, because a job that breaks off may have printed some labels.
        with lab.acting(account, request) as work:
            note_print(work, items, other_codes, job.reason)
        send(content)
    return content


def _label_for_code(view: View, account: Account, code: str) -> tuple[Label, Held | None]:
    lab_state = view.register
    if owner := lab_state.wearer_of(code):
        if owner.name != account.name:
            account.require("administer")
        return Label(code, owner.name, (tr("Badge"), lab_state.settings.name or "")), None
    if not account.may("equip") or code not in lab_state.things:
        account.require("work")
    if equipment := lab_state.things.get(code):
        box = equipment.inside if equipment.kind == "slot" else None
        outer = lab_state.things[box].name if box else ""
        return Label(code, equipment.name, (capitalised(thing_name(equipment.kind)), outer)), None
    tracked = view.item(code)
    with speaking(tracked.trails.records.campaign.language):
        return label_for(tracked.trails.records, tracked.item, code), tracked


def _render(title: str, labels: list[Label], job: Job, settings: LabSettings) -> bytes:
    if job.output != "pdf":
        roll = stock_named(job.stock or settings.roll or DEFAULT_ROLL)
        return zpl_labels(labels, roll, settings.printer_dpi)
    # This slow import is deferred, so that a server's first page need not wait for it.
    from ..labels.sheet import label_sheets

    stock = stock_named(job.stock or settings.sheet or DEFAULT_SHEET)
    offset_mm = float(settings.offset_right_mm or 0), float(settings.offset_down_mm or 0)
    return label_sheets(title, labels, stock, job.start, offset_mm)
