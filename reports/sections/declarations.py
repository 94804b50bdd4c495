"""This module tabulates what a report must declare: findings, overrides and corrections."""

from ...lab.state.stored_campaign import Correction, StoredCampaign
from ...language.translation import tr
from ...methods.campaign import MethodChange
from ...methods.evaluation import Evaluation
from ...methods.findings import Finding, code_name
from ...methods.records import Override, Records, group_by
from ...methods.vocabulary import Severity
from ...methods.wording import step_name
from ..table import Cell, Column, Fact, Table, id_width, recorded, table, time_cell, words
from .run_tables import format_runs


def findings(evaluation: Evaluation, severity: Severity) -> Table:
    """List the findings of one severity, except for contradictions, which have their own table."""
    listed = [f for f in evaluation.findings if f.severity == severity]
    return _findings_table(evaluation, [f for f in listed if f.code != "contradiction"])


def contradictions(evaluation: Evaluation) -> Table:
    """List the values that other records contradict, each with its confirmation if it has one."""
    listed = [finding for finding in evaluation.findings if finding.code == "contradiction"]
    return _findings_table(evaluation, listed)


def _findings_table(evaluation: Evaluation, listed: list[Finding]) -> Table:
    """Tabulate findings, with one row for a fact that applies to several runs.

    The advice is left out, because it is meant for the lab and not for the client.
    """
    records = evaluation.records

    def runs(group: list[Finding]) -> str:
        touched = dict.fromkeys(run for f in group for run in evaluation.runs_affected_by(f))
        return format_runs(records, [records.run[name] for name in touched])

    columns: list[Column[list[Finding]]] = [
        words("Finding", lambda group: Cell(code_name(group[0].code), group[0].severity), 1.7),
        words("What was found", lambda group: group[0].fact, 6.5),
        words("Runs", runs, id_width(records.run) + 0.4),
    ]
    return table(list(group_by(listed, lambda finding: finding.fact).values()), columns)


def method_changes(records: Records) -> Table:
    """Tabulate the declared changes to the method, with their reasons."""
    columns: list[Column[MethodChange]] = [
        words("Change", lambda change: change.change),
        words("Reason", lambda change: recorded(change.reason)),
    ]
    return table(records.campaign.method_changes, columns)


def overrides(records: Records) -> Table:
    """Tabulate each override of a rule, with who allowed it and why."""
    columns: list[Column[Override]] = [
        words("Item", lambda override: Cell(override.item, "strong"), id_width(records.item)),
        words("Step", lambda override: recorded(override.step and step_name(override.step)), 1.4),
        words("Time", lambda override: time_cell(override.time, records.campaign.zone), 1.6),
        words("Allowed by", lambda override: recorded(override.operator), 1.4),
        words("Reason", lambda override: recorded(override.reason), 4),
    ]
    return table(records.overrides, columns)


def remarks(records: Records) -> list[Fact]:
    """List the remarks on the campaign and on its runs, items, steps and weighings."""
    steps = [step for item in records.items for step in records.steps_of(item)]
    by_subject = [
        (tr("Campaign"), records.campaign.remarks),
        *((tr("Run {run}", run=run.run), run.remarks) for run in records.run.values()),
        *((item.item, item.remarks) for item in records.items),
        *((f"{step.item}, {step_name(step.step)}", step.remarks) for step in steps),
        *((f"{w.item}, {step_name(w.stage)}", w.remarks) for w in records.weighings_in_order),
    ]
    return [(subject, Cell(text)) for subject, text in by_subject if text]


def attachments(stored: StoredCampaign) -> list[Fact]:
    """List the files attached to each run, with the start of their SHA-256."""
    return [
        (tr("Run {run}", run=run), Cell(f"{name} (SHA-256 {sha256[:16]}…)"))
        for (run, name), sha256 in stored.attachments.items()
    ]


def corrections(stored: StoredCampaign) -> Table:
    """Tabulate each correction or withdrawal of a record, with its old and new values."""
    zone = stored.records.campaign.zone

    def change(correction: Correction) -> str:
        differences = correction.change.differences(zone)
        if correction.change.verb == "withdrawn":
            values = "; ".join(f"{name} {old}" for name, old, _ in differences)
            return tr("Withdrawn: {values}", values=values)
        # Fields that were only filled in share one line, so that changed values stand out.
        lines = [f"{name}: {old} → {new or '–'}" for name, old, new in differences if old]
        if filled := [name for name, old, _ in differences if not old]:
            lines.append(tr("Filled in: {fields}", fields=", ".join(filled)))
        return "\n".join(lines)

    columns: list[Column[Correction]] = [
        words("Time", lambda c: time_cell(c.recorded_at, zone), 1.5),
        words("By", lambda c: c.actor, 0.9),
        words("Record", lambda c: c.change.entry.title, 1.7),
        words("Old → new", lambda c: Cell(change(c), "lines"), 3),
        words("Reason", lambda c: recorded(c.reason), 2.2),
    ]
    return table(stored.corrections, columns)
