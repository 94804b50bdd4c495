"""What dustledger makes of any one file: a weighing sheet, or a log."""

from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any

import numpy as np

from ..errors import InputError, Problem
from ..methods.campaign import Campaign
from ..methods.evaluation import evaluate
from ..methods.plausibility import mean_mg
from ..methods.records import Records
from .files.reading import Reading, is_workbook
from .files.text import top_lines
from .logs.log import NO_LOG, Log, read_log
from .logs.quantities import CLIMATE, FLUE_GAS, channels_for, is_of_flue_gas
from .own.layout import Layout
from .own.roles import Mapping
from .own.sheet import OwnSheet, find_weighings, read_own_sheet

# No weighing sheet's header lies further down, and a log need not be read twice.
_TOP_BYTES = 100_000
ANY_CAMPAIGN = Campaign(id="sheet", method="plain")


@dataclass(frozen=True)
class Inspection:
    found: dict[str, Any]
    mapping: Mapping | None = None


def inspect(name: str, mapping: Mapping, reading: Reading) -> Inspection:
    reading.refuse_if_faulty()
    if not _holds_weighings(name, mapping, reading):
        log = read_log(name, reading)
        if log and log.tells_time and not reading.problems:
            return Inspection(about_log(log, reading))
        if all(problem.expected == NO_LOG for problem in reading.problems):
            expected = (
                "a weighing sheet, with tare and gross masses, or a log, with times. If it is a "
                'weighing sheet, name its columns: --column "HEADING=tare_mg", gross_mg and item'
            )
            raise InputError.listing([Problem(name, expected)])
        reading.refuse_if_faulty()
    own = read_own_sheet(name, [], mapping, UTC, reading)
    reading.refuse_if_faulty()
    return Inspection(about_sheet(own, own.records(ANY_CAMPAIGN), reading), own.mapping(mapping))


def _holds_weighings(name: str, mapping: Mapping, reading: Reading) -> bool:
    content = reading.files[name]
    if not is_workbook(content) and len(content) > _TOP_BYTES:
        with reading.noting(name):
            content = top_lines(content, reading.encoding(name), _TOP_BYTES).encode()
        reading.refuse_if_faulty()
    layout = find_weighings(name, mapping, trial := Reading(reading.habits, files={name: content}))
    if layout is None and len(content) == len(reading.files[name]):
        trial.refuse_if_faulty()
    if layout is None or not layout.holds_weighings:
        return bool(mapping.columns or mapping.sheet)
    # A rig's log may have a channel called "gross", but it has no ids.
    return (
        "item" in layout.roles
        or bool(layout.masses("tare") and layout.masses("gross"))
        or "run" in layout.roles
    )


def columns_of(layout: Layout | None) -> list[dict[str, str]]:
    pairs = zip(layout.sheet.headings, layout.roles, strict=True) if layout else ()
    return [{"heading": heading, "taken_for": role} for heading, role in pairs if heading]


def about_sheet(own: OwnSheet, records: Records, reading: Reading) -> dict[str, Any]:
    evaluation, items = evaluate(records), []
    for item in records.items:
        tare_mg, gross_mg = (mean_mg(evaluation.trails[item], stage) for stage in ("tare", "gross"))
        # To a picogram, which takes off what floats add.
        net_mg = None if tare_mg is None or gross_mg is None else round(gross_mg - tare_mg, 9)
        masses = {"tare_mg": tare_mg, "gross_mg": gross_mg, "net_mg": net_mg}
        items.append({"item": item.item, "run": "+".join(item.runs) or None, **masses})
    return {
        "kind": "weighings",
        "layout": own.layout and own.layout.shape,
        "columns": columns_of(own.layout),
        "items": items,
        "findings": [
            {"code": f.code, "severity": f.severity, "subject": f.subject, "message": f.message}
            for f in evaluation.findings
            if f.about == "item"
        ],
        "warnings": reading.warnings,
    }


def about_log(log: Log, reading: Reading) -> dict[str, Any]:
    """Its means need neither dates nor quantities, so a doubt about those is only a warning."""
    taken: dict[str, str] = {}
    period: list[str | None] = [None, None]
    try:
        chosen = reading.habits.channels
        channels = channels_for(log, FLUE_GAS if is_of_flue_gas(log, chosen) else CLIMATE, chosen)
        taken = {channel.name: quantity for quantity, channel in channels.items()}
    except InputError as doubt:
        reading.warnings += map(str, doubt.problems)
    try:
        if log.stamps is not None:
            seconds = log.stamps.seconds(UTC)
            form = "%Y-%m-%d %H:%M:%S" + ("" if np.isnan(log.stamps.offset_s).any() else "Z")
            period = [
                f"{datetime.fromtimestamp(s, UTC):{form}}" for s in (seconds.min(), seconds.max())
            ]
        else:
            reading.warnings.append(f"{log.name} has no dates and times, so no run can use it.")
    except InputError as doubt:
        reading.warnings += map(str, doubt.problems)
    return {
        "kind": "log",
        "rows": log.rows,
        "start": period[0],
        "end": period[1],
        "channels": [
            {
                "name": c.name,
                "unit": c.unit,
                "count": c.count,
                "mean": c.mean,
                "taken_for": taken.get(c.name),
            }
            for c in log.channels
        ],
        "warnings": reading.warnings,
    }
