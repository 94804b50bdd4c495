"""The audit report of a campaign, an item, a balance, a person or a period, as a PDF."""

from collections.abc import Callable, Iterator
from datetime import tzinfo

from .. import __version__
from ..errors import LabError
from ..lab.equipment.kinds import KINDS
from ..lab.equipment.usage import is_named
from ..lab.held import findings_so_far, items_in_work
from ..lab.live import Lab
from ..lab.quality_records import LabFinding
from ..lab.verification import verify_lab
from ..lab.view import View
from ..language.phrases import day, joined, moment
from ..language.translation import tr
from ..methods.evaluation import evaluate
from ..methods.findings import code_name
from ..methods.wording import count_of_items
from ..printing.long_document import LongDocument
from .chart_drawing import drawing_of
from .charts import Chart, control_charts_of
from .custody import custody
from .trail import Row, Scope, trail

_LONGEST_DETAILS = 500
_CORRECTING = ("corrected", "withdrawn", "reopened", "changed", "moved")
_MOST_FAULTS = 50


def audit_report(lab: Lab, view: View, scope: Scope) -> bytes:
    register, zone = view.register, view.register.settings.zone
    rows, found = list(trail(view, scope)), verify_lab(lab.database)
    training = register.training and tr("TRAINING · no real measurement")
    identity = joined(tr("Audit report"), str(scope), moment(view.now, zone), training)
    document = LongDocument(
        tr("Audit report"), joined(str(scope), register.settings.name, training), identity
    )
    document.paragraph(
        tr(
            "Made on {time} by dustledger {version}. It covers "
            "{count} of the ledger’s {all} events. "
            "Times are when each was stored, in {zone}.",
            time=moment(view.now, zone),
            version=__version__,
            count=len(rows),
            all=found.head.seq,
            zone=zone,
        )
    )
    document.heading(tr("Verification"))
    verdict = tr("The lab FAILED verification.") if found.faults else tr("The lab is intact.")
    document.paragraph(verdict, strong=True, alarming=bool(found.faults))
    for fault in found.faults[:_MOST_FAULTS]:
        document.paragraph(fault)
    document.paragraph(
        tr(
            "The chain was recomputed, and the other tables, the stored files and the "
            "signed checkpoints ({count}) were held against it. Its head is {hash}.",
            count=found.checkpoints,
            hash=found.head.hash,
        )
    )

    def section(title: str, wanted: Callable[[Row], bool]) -> None:
        document.heading(title)
        columns = {
            tr("Event"): 0.62,
            tr("Time"): 1.35,
            tr("By"): 1.3,
            tr("About"): 1.35,
            tr("What"): 1.4,
            tr("Values, old → new"): 4,
        }
        document.table(columns, (trail_cells(row, zone, scope) for row in rows if wanted(row)))

    section(tr("Reports"), lambda row: row.event.kind == "report")
    section(
        tr("Corrections"), lambda row: row.event.verb in _CORRECTING or row.event.kind == "void"
    )
    section(tr("Rules overridden"), lambda row: row.event.kind == "override")
    if any(row.event.kind == "confirmation" for row in rows):
        section(tr("Confirmed values"), lambda row: row.event.kind == "confirmation")
    document.heading(tr("Findings"))
    document.table(
        {
            tr("About"): 1.6,
            tr("Finding"): 1.3,
            tr("What was found"): 4,
            tr("Cause and action"): 2.6,
        },
        _findings(view, scope, rows),
    )
    document.heading(tr("Calibrations"))
    document.table(
        {
            tr("Equipment"): 2,
            tr("Date"): 1,
            tr("Valid until"): 1,
            tr("Outcome"): 1,
            tr("Certificate"): 3,
        },
        _calibrations(view, scope, rows),
    )
    document.heading(tr("Control charts"))
    for chart in (charts := _charts(view, scope, rows)):
        document.chart(drawing_of(chart, zone))
    if not charts:
        document.paragraph(tr("None."))
    document.heading(tr("Chain of custody"))
    document.table(
        {tr("Item"): 2, tr("Time"): 1.35, tr("By"): 1.3, tr("What"): 4.7, tr("Event"): 0.62},
        custody(view, rows),
    )
    section(tr("The whole trail"), lambda row: True)
    document.paragraph(tr("End of the audit report. Its workbook has every value in full."))
    return document.finished()


def trail_cells(row: Row, zone: tzinfo, scope: Scope) -> tuple[str, ...]:
    event = row.event
    if row.old and row.new:
        # What was changed is never cut short.
        details = "; ".join(
            f"{name}: {old or '–'} → {new or '–'}" for name, old, new in row.changes
        )
    else:
        details = "; ".join(f"{name}: {text}" for name, text in (row.new or row.old).items())
        details = details if len(details) <= _LONGEST_DETAILS else f"{details[:_LONGEST_DETAILS]} …"
    reason = event.reason and f"{tr('Reason')}: {event.reason}"
    about = joined(
        event.campaign != scope.campaign and event.campaign,
        row.subject != event.campaign and row.subject,
        by="\n",
    )
    return (
        str(event.seq),
        moment(row.time, zone),
        str(event.actor),
        about,
        row.what,
        joined(details, reason, by="\n"),
    )


def _named(view: View, rows: list[Row]) -> set[str]:
    """Return the codes of the equipment that these events speak of."""
    keys = {spec.named_in[1] for spec in KINDS.values() if spec.named_in} | {"check.weight_name"}
    names = {row.new[key] for row in rows for key in keys if key in row.new}
    names |= {row.subject for row in rows if row.event.campaign is None}
    register = view.register
    # A campaign's settings describe the balance of the weighings that name none.
    names |= {key.split(".")[1] for row in rows for key in row.new if key.startswith("balances.")}
    return {
        code
        for code in register.added
        if any(is_named(register, register.things[code], name) for name in names)
    }


def _findings(view: View, scope: Scope, rows: list[Row]) -> Iterator[tuple[str, ...]]:
    zone, raised = view.register.settings.zone, {row.event.seq for row in rows}
    about = scope.balance.code if scope.balance else scope.campaign

    def is_in_scope(found: LabFinding) -> bool:
        closed_by_them = found.closing is not None and found.closing.by == scope.person
        is_about_it = bool(about and f" {about} " in f"{found.topic} ")
        in_time = scope.last_day is None or found.time.astimezone(zone).date() <= scope.last_day
        return found.number in raised or (in_time and (closed_by_them or is_about_it))

    for found in filter(is_in_scope, view.register.findings.values()):
        closing = found.closing
        closed = (
            closing
            and f"{closing.cause}\n{closing.action}\n{closing.by}, {moment(closing.time, zone)}"
        )
        yield (
            f"{tr('QA job')}\n{moment(found.time, zone)}",
            found.code,
            found.message,
            closed or tr("open"),
        )
    subjects = {(row.event.campaign, row.event.subject) for row in rows}
    for campaign in dict.fromkeys(filter(None, (row.event.campaign for row in rows))):
        try:
            stored = view.campaign(campaign)
            findings, in_work = evaluate(stored.records).findings, items_in_work(stored)
        except LabError as damage:
            yield campaign, "", str(damage), ""
            continue
        if in_work:
            fact = tr(
                "The campaign is still in work, with {items}. Steps not yet reached are left out.",
                items=count_of_items(len(in_work)),
            )
            yield campaign, tr("In work"), fact, ""
        for one in findings_so_far(stored, findings):
            if one.severity != "note" and (campaign, one.subject) in subjects:
                yield campaign, f"{code_name(one.code)} ({tr(one.severity)})", one.fact, ""


def _calibrations(view: View, scope: Scope, rows: list[Row]) -> Iterator[tuple[str, ...]]:
    used = _named(view, rows)
    for code, made in view.register.calibrations.items():
        thing = view.register.things[code]
        for one in made if code in used else ():
            outcome = tr("passed") if one.passed else tr("failed")
            yield (
                thing.name,
                day(one.on),
                day(one.until),
                outcome,
                joined(one.certificate, one.sha256 and f"SHA-256 {one.sha256}", by="\n"),
            )


def _charts(view: View, scope: Scope, rows: list[Row]) -> list[Chart]:
    used = _named(view, rows)
    campaigns = set() if scope.balance else {row.event.campaign for row in rows}
    try:
        charts = control_charts_of(view, scope.last_day)
    # The verification has said what is damaged.
    except LabError:
        return []
    return [
        c
        for c in charts
        if len(c.points) > 1
        and (c.balance in used if c.balance else any(p.label in campaigns for p in c.points))
    ]
