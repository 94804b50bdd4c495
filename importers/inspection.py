"""This module describes how dustledger reads a single file, as a weighing sheet or as a log."""

from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any

import numpy as np

from ..errors import InputError, Problem
from ..methods.campaign import Campaign
from ..methods.evaluation import evaluate
from ..methods.records import Records
from ..methods.routes.plausibility import mean_mg
from ..readers.loader import FileLoader, is_workbook
from ..readers.text import first_lines
from .logs.channels import Channel
from .logs.log import NO_LOG, Log, read_log
from .logs.quantities import CLIMATE, FLUE_GAS, is_flue_gas_log, match_channels
from .spreadsheets.layout import Layout
from .spreadsheets.roles import ColumnMapping
from .spreadsheets.sheet import LabSheet, find_weighings, read_lab_sheet

# A weighing sheet's header lies within these bytes, so a long log need not be read twice.
_TOP_BYTES = 100_000
DUMMY_CAMPAIGN = Campaign(id="sheet", method="plain")


@dataclass(frozen=True)
class Inspection:
    """An inspection holds a file's description and, for a weighing sheet, its mapping."""

    summary: dict[str, Any]
    mapping: ColumnMapping | None = None


def inspect_file(name: str, mapping: ColumnMapping, loader: FileLoader) -> Inspection:
    """Describe a loaded file as a weighing sheet or a log, or raise InputError."""
    loader.raise_problems()
    if not _holds_weighings(name, mapping, loader):
        log = read_log(name, loader)
        if log and log.has_time and not loader.problems:
            return Inspection(describe_log(log, loader))
        if all(problem.expected == NO_LOG for problem in loader.problems):
            expected = (
                "a weighing sheet, with tare and gross masses, or a log, with times. If it is a "
                'weighing sheet, name its columns: --column "HEADING=tare_mg", gross_mg and item'
            )
            raise InputError.listing([Problem(name, expected)])
        loader.raise_problems()
    sheet = read_lab_sheet(name, [], mapping, UTC, loader)
    loader.raise_problems()
    summary = describe_sheet(sheet, sheet.records(DUMMY_CAMPAIGN), loader)
    return Inspection(summary, sheet.mapping(mapping))


def _holds_weighings(name: str, mapping: ColumnMapping, loader: FileLoader) -> bool:
    content = loader.files[name]
    if not is_workbook(content) and len(content) > _TOP_BYTES:
        with loader.catch_unreadable(name):
            content = first_lines(content, loader.encoding(name), _TOP_BYTES).encode()
        loader.raise_problems()
    trial = FileLoader(loader.options, files={name: content})
    layout = find_weighings(name, mapping, trial)
    if layout is None and len(content) == len(loader.files[name]):
        trial.raise_problems()
    if layout is None or not layout.holds_weighings:
        return bool(mapping.columns or mapping.sheet)
    # A rig's log may have a channel called "gross", but it has no ids.
    return "item" in layout.roles or "run" in layout.roles or layout.has_tare_and_gross


def describe_columns(layout: Layout | None) -> list[dict[str, str]]:
    """List each heading of a sheet with the role that it was given."""
    pairs = zip(layout.sheet.headings, layout.roles, strict=True) if layout else ()
    return [{"heading": heading, "taken_for": role} for heading, role in pairs if heading]


def describe_sheet(sheet: LabSheet, records: Records, loader: FileLoader) -> dict[str, Any]:
    """Describe a weighing sheet: its columns, its items' masses and their findings."""
    evaluation, items = evaluate(records), []
    for item in records.items:
        tare_mg, gross_mg = (mean_mg(evaluation.routes[item], stage) for stage in ("tare", "gross"))
        # Rounding to a picogram removes float noise.
        net_mg = None if tare_mg is None or gross_mg is None else round(gross_mg - tare_mg, 9)
        masses = {"tare_mg": tare_mg, "gross_mg": gross_mg, "net_mg": net_mg}
        items.append({"item": item.item, "run": "+".join(item.runs) or None, **masses})
    return {
        "kind": "weighings",
        "layout": sheet.layout and sheet.layout.shape,
        "columns": describe_columns(sheet.layout),
        "items": items,
        "findings": [
            {"code": f.code, "severity": f.severity, "subject": f.subject, "message": f.message}
            for f in evaluation.findings
            if f.about == "item"
        ],
        "warnings": loader.warnings,
    }


def _describe_channel(channel: Channel, quantity: str | None) -> dict[str, Any]:
    figures = {"count": channel.count, "mean": channel.mean}
    return {"name": channel.name, "unit": channel.unit, **figures, "taken_for": quantity}


def describe_log(log: Log, loader: FileLoader) -> dict[str, Any]:
    """Describe a log: its period, and each channel's unit and mean.

    The means need neither dates nor quantities, so a problem with those is only a warning.
    """
    quantity_of: dict[str, str] = {}
    period: list[str | None] = [None, None]
    try:
        chosen = loader.options.channels
        wanted = FLUE_GAS if is_flue_gas_log(log, chosen) else CLIMATE
        channels = match_channels(log, wanted, chosen)
        quantity_of = {channel.name: quantity for quantity, channel in channels.items()}
    except InputError as error:
        loader.warnings += map(str, error.problems)
    try:
        if log.stamps is not None:
            seconds = log.stamps.seconds(UTC)
            time_format = "%Y-%m-%d %H:%M:%S" + ("" if np.isnan(log.stamps.offset_s).any() else "Z")
            span = (datetime.fromtimestamp(s, UTC) for s in (seconds.min(), seconds.max()))
            period = [format(time, time_format) for time in span]
        else:
            loader.warnings.append(f"{log.name} has no dates and times, so no run can use it.")
    except InputError as error:
        loader.warnings += map(str, error.problems)
    return {
        "kind": "log",
        "rows": log.rows,
        "start": period[0],
        "end": period[1],
        "channels": [_describe_channel(c, quantity_of.get(c.name)) for c in log.channels],
        "warnings": loader.warnings,
    }
