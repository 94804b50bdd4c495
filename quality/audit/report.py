"""This module writes the PDF audit report of a campaign, item, balance, person or period."""

from collections.abc import Callable, Iterator
from datetime import tzinfo

from ... import __version__
from ...errors import LabError
from ...lab.equipment.kinds import KINDS
from ...lab.equipment.usage import matches_name
from ...lab.integrity.verification import verify_lab
from ...lab.state.lab import Lab
from ...lab.state.quality_records import LabFinding
from ...lab.state.tracked_item import findings_so_far, items_in_progress
from ...lab.state.view import LabView
from ...language.phrases import format_date, format_time, join_parts
from ...language.translation import tr
from ...methods.evaluation import evaluate
from ...methods.findings import code_name
from ...methods.wording import count_of_items
from ...pdf.long_document import LongDocument
from ..monitoring.chart_drawing import lay_out_chart
from ..monitoring.control_charts import Chart, build_control_charts
from .custody import custody_rows
from .trail import AuditScope, TrailRow, audit_trail

_MAX_DETAILS_LENGTH = 500
_CORRECTION_VERBS = ("corrected", "withdrawn", "reopened", "changed", "moved")
_MAX_FAULTS = 50


def audit_report(lab: Lab, view: LabView, scope: AuditScope) -> bytes:
    """Verify the lab, and return the audit report of a scope as a PDF."""
    state, zone = view.state, view.state.settings.zone
    rows, verification = list(audit_trail(view, scope)), verify_lab(lab.database)
    training = state.training and tr("TRAINING · no real measurement")
    identity = join_parts(tr("Audit report"), str(scope), format_time(view.now, zone), training)
    document = LongDocument(
        tr("Audit report"), join_parts(str(scope), state.settings.name, training), identity
    )
    document.paragraph(
        tr(
            "Made on {time} by dustledger {version}. It covers "
            "{count} of the ledger’s {all} events. "
            "Each time shows when the event was stored, in {zone}.",
            time=format_time(view.now, zone),
            version=__version__,
            count=len(rows),
            all=verification.head.seq,
            zone=zone,
        )
    )
    document.heading(tr("Verification"))
    faults = verification.faults
    verdict = tr("The lab FAILED verification.") if faults else tr("The lab is intact.")
    document.paragraph(verdict, strong=True, alarming=bool(faults))
    for fault in faults[:_MAX_FAULTS]:
        document.paragraph(fault)
    document.paragraph(
        tr(
            "The chain was recomputed, and the other tables, the stored files and the "
            "signed checkpoints ({count}) were checked against it. Its head is {hash}.",
            count=verification.checkpoints,
            hash=verification.head.hash,
        )
    )

    def add_section(title: str, includes: Callable[[TrailRow], bool]) -> None:
        document.heading(title)
        columns = {
            tr("Event"): 0.62,
            tr("Time"): 1.35,
            tr("By"): 1.3,
            tr("About"): 1.35,
            tr("What"): 1.4,
            tr("Values, old → new"): 4,
        }
        document.table(columns, (trail_cells(row, zone, scope) for row in rows if includes(row)))

    add_section(tr("Reports"), lambda row: row.event.kind == "report")
    add_section(tr("Corrections"), _is_correction)
    add_section(tr("Rules overridden"), lambda row: row.event.kind == "override")
    if any(row.event.kind == "confirmation" for row in rows):
        add_section(tr("Confirmed values"), lambda row: row.event.kind == "confirmation")
    document.heading(tr("Findings"))
    widths = {
        tr("About"): 1.6,
        tr("Finding"): 1.3,
        tr("What was found"): 4,
        tr("Cause and action"): 2.6,
    }
    document.table(widths, _finding_rows(view, scope, rows))
    document.heading(tr("Calibrations"))
    used = _equipment_codes_in(view, rows)
    widths = {
        tr("Equipment"): 2,
        tr("Date"): 1,
        tr("Valid until"): 1,
        tr("Outcome"): 1,
        tr("Certificate"): 3,
    }
    document.table(widths, _calibration_rows(view, used))
    document.heading(tr("Control charts"))
    for chart in (charts := _charts_in_scope(view, scope, rows, used)):
        document.chart(lay_out_chart(chart, zone))
    if not charts:
        document.paragraph(tr("None."))
    document.heading(tr("Chain of custody"))
    widths = {tr("Item"): 2, tr("Time"): 1.35, tr("By"): 1.3, tr("What"): 4.7, tr("Event"): 0.62}
    document.table(widths, custody_rows(view, rows))
    add_section(tr("The full audit trail"), lambda row: True)
    document.paragraph(tr("End of the audit report. The audit workbook has every value in full."))
    return document.finish()


def _is_correction(row: TrailRow) -> bool:
    return row.event.verb in _CORRECTION_VERBS or row.event.kind == "void"


def trail_cells(row: TrailRow, zone: tzinfo, scope: AuditScope) -> tuple[str, ...]:
    """Return the table cells that show one row of the audit trail."""
    event = row.event
    if row.old and row.new:
        # Changed values are never shortened.
        changes = (f"{name}: {old or '–'} → {new or '–'}" for name, old, new in row.changes)
        details = "; ".join(changes)
    else:
        details = "; ".join(f"{name}: {text}" for name, text in (row.new or row.old).items())
        if len(details) > _MAX_DETAILS_LENGTH:
            details = f"{details[:_MAX_DETAILS_LENGTH]} …"
    reason = event.reason and f"{tr('Reason')}: {event.reason}"
    about = join_parts(
        event.campaign != scope.campaign and event.campaign,
        row.subject != event.campaign and row.subject,
        by="\n",
    )
    details = join_parts(details, reason, by="\n")
    return str(event.seq), format_time(row.time, zone), str(event.actor), about, row.what, details


def _equipment_codes_in(view: LabView, rows: list[TrailRow]) -> set[str]:
    """Return the codes of the equipment that these events name."""
    keys = {spec.named_in[1] for spec in KINDS.values() if spec.named_in} | {"check.weight_name"}
    names = {row.new[key] for row in rows for key in keys if key in row.new}
    names |= {row.subject for row in rows if row.event.campaign is None}
    state = view.state
    # A campaign's settings describe the balance of the weighings that name none.
    names |= {key.split(".")[1] for row in rows for key in row.new if key.startswith("balances.")}
    return {
        code
        for code in state.added
        if any(matches_name(state, state.equipment[code], name) for name in names)
    }


def _finding_rows(
    view: LabView, scope: AuditScope, rows: list[TrailRow]
) -> Iterator[tuple[str, ...]]:
    """Yield a row for each finding in scope: first the QA jobs', then the campaigns'."""
    zone, event_numbers = view.state.settings.zone, {row.event.seq for row in rows}
    topic_name = scope.balance.code if scope.balance else scope.campaign

    def is_in_scope(finding: LabFinding) -> bool:
        closed_by_person = finding.closing is not None and finding.closing.by == scope.person
        is_about_scope = bool(topic_name and f" {topic_name} " in f"{finding.topic} ")
        in_time = scope.last_day is None or finding.time.astimezone(zone).date() <= scope.last_day
        return finding.number in event_numbers or (in_time and (closed_by_person or is_about_scope))

    for finding in filter(is_in_scope, view.state.findings.values()):
        status = tr("open")
        if closing := finding.closing:
            signed = f"{closing.by}, {format_time(closing.time, zone)}"
            status = f"{closing.cause}\n{closing.action}\n{signed}"
        about = f"{tr('QA job')}\n{format_time(finding.time, zone)}"
        yield about, finding.code, finding.message, status
    yield from _campaign_finding_rows(view, rows)


def _campaign_finding_rows(view: LabView, rows: list[TrailRow]) -> Iterator[tuple[str, ...]]:
    subjects = {(row.event.campaign, row.event.subject) for row in rows}
    for campaign in dict.fromkeys(filter(None, (row.event.campaign for row in rows))):
        try:
            stored = view.campaign(campaign)
            findings, in_progress = evaluate(stored.records).findings, items_in_progress(stored)
        except LabError as error:
            yield campaign, "", str(error), ""
            continue
        if in_progress:
            fact = tr(
                "The campaign still has {items} in progress. Steps not yet reached are left out.",
                items=count_of_items(len(in_progress)),
            )
            yield campaign, tr("In progress"), fact, ""
        for finding in findings_so_far(stored, findings):
            if finding.severity != "note" and (campaign, finding.subject) in subjects:
                title = f"{code_name(finding.code)} ({tr(finding.severity)})"
                yield campaign, title, finding.fact, ""


def _calibration_rows(view: LabView, used: set[str]) -> Iterator[tuple[str, ...]]:
    for code, calibrations in view.state.calibrations.items():
        name = view.state.equipment[code].name
        for calibration in calibrations if code in used else ():
            outcome = tr("passed") if calibration.passed else tr("failed")
            digest = calibration.sha256 and f"SHA-256 {calibration.sha256}"
            certificate = join_parts(calibration.certificate, digest, by="\n")
            on, until = format_date(calibration.on), format_date(calibration.until)
            yield name, on, until, outcome, certificate


def _charts_in_scope(
    view: LabView, scope: AuditScope, rows: list[TrailRow], used: set[str]
) -> list[Chart]:
    campaigns = set() if scope.balance else {row.event.campaign for row in rows}
    try:
        charts = build_control_charts(view, scope.last_day)
    # The report's verification section already says what is damaged.
    except LabError:
        return []

    def is_in_scope(chart: Chart) -> bool:
        if chart.balance:
            return chart.balance in used
        return any(point.label in campaigns for point in chart.points)

    return [chart for chart in charts if len(chart.points) > 1 and is_in_scope(chart)]
