"""Print labels for any of a lab's codes, to a file or its printer. Each print is recorded."""

from dataclasses import dataclass
from typing import Literal

from ..errors import InputError
from ..instruments.printer import connect_printer, parse_address
from ..lab.access.roles import Account
from ..lab.equipment.kinds import equipment_kind_name
from ..lab.label_print_log import record_bench_print
from ..lab.settings import LabSettings
from ..lab.state.lab import Lab, refuse_repeat
from ..lab.state.tracked_item import TrackedItem
from ..lab.state.view import LabView
from ..labels.label import Label, label_for
from ..labels.stock import DEFAULT_ROLL, DEFAULT_SHEET, find_stock
from ..labels.zpl import zpl_labels
from ..language.current import use_language
from ..language.phrases import capitalised
from ..language.translation import tr

Output = Literal["pdf", "zpl", "printer"]


@dataclass(frozen=True)
class PrintJob:
    """A print job says which labels to print, on what stock, and where to send them."""

    codes: list[str]
    output: Output
    stock: str | None = None
    start: int = 1
    reason: str | None = None


def check_print_settings(settings: LabSettings) -> None:
    """Raise InputError if the settings name an invalid label stock or printer."""
    find_stock(settings.sheet or DEFAULT_SHEET)
    zpl_labels([], find_stock(settings.roll or DEFAULT_ROLL), settings.printer_dpi)
    if settings.printer:
        parse_address(settings.printer)


def print_labels(lab: Lab, account: Account, job: PrintJob, request: str | None) -> bytes:
    """Render and record the labels, send them to the printer if asked, and return the file.

    A retried request does not go to the printer twice.
    """
    with lab.read() as view:
        settings = view.state.settings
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
        with lab.transaction(account) as work:
            record_bench_print(work, items, other_codes, job.reason)
        return content
    if not settings.printer:
        raise InputError(tr("No label printer is set up. Add one in the settings."))
    with connect_printer(settings.printer) as send:
        # Record the print first, because a job that breaks off may have printed some labels.
        with lab.transaction(account, request) as work:
            record_bench_print(work, items, other_codes, job.reason)
        send(content)
    return content


def _label_for_code(view: LabView, account: Account, code: str) -> tuple[Label, TrackedItem | None]:
    lab_state = view.state
    if owner := lab_state.find_by_badge(code):
        if owner.name != account.name:
            account.require("administer")
        return Label(code, owner.name, (tr("Badge"), lab_state.settings.name or "")), None
    if not account.may("equip") or code not in lab_state.equipment:
        account.require("work")
    if equipment := lab_state.equipment.get(code):
        box = equipment.inside if equipment.kind == "slot" else None
        outer = lab_state.equipment[box].name if box else ""
        kind = capitalised(equipment_kind_name(equipment.kind))
        return Label(code, equipment.name, (kind, outer)), None
    tracked = view.item(code)
    with use_language(tracked.routes.records.campaign.language):
        return label_for(tracked.routes.records, tracked.item, code), tracked


def _render(title: str, labels: list[Label], job: PrintJob, settings: LabSettings) -> bytes:
    if job.output != "pdf":
        roll = find_stock(job.stock or settings.roll or DEFAULT_ROLL)
        return zpl_labels(labels, roll, settings.printer_dpi)
    # This slow import is deferred, so that a server's first page need not wait for it.
    from ..labels.sheet import label_sheets

    stock = find_stock(job.stock or settings.sheet or DEFAULT_SHEET)
    offset_mm = float(settings.offset_right_mm or 0), float(settings.offset_down_mm or 0)
    return label_sheets(title, labels, stock, job.start, offset_mm)
