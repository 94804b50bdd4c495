"""This module renders the field sheet, which is filled in by hand at the sampling site."""

from collections.abc import Iterator
from datetime import datetime
from pathlib import Path

from ..lab.plans import plan_of
from ..lab.state.stored_campaign import StoredCampaign
from ..labels.label import QR_MODULES, label_for, qr_path
from ..language.current import use_language
from ..language.phrases import format_time
from ..language.translation import phrase, tr
from ..methods.checks.scope import CONDITIONS
from ..methods.figures.emission import TUNNEL_COLUMNS
from ..methods.records import Records, Run
from ..methods.records.run import FUELLING, RUN_COLUMNS
from ..pdf.rendering import load_templates, render_pdf
from .plan_tables import assumptions, plan_tables

_TEMPLATES = Path(__file__).parent / "templates"
_TRAIN = (
    *("gas_meter", "meter_start_m3", "meter_end_m3", "meter_temperature_c", "meter_pressure_hpa"),
    *("nozzle_mm", "filtration_temperature_c", "leak_before", "leak_after", "filter_intact"),
    *("o2_pct", "co2_pct", "h2o_pct"),
)
# The sheet has no sections, so these labels say where the gas is measured.
_IN_THE_DUCT = {
    "duct_temperature_c": phrase("Temperature in the duct"),
    "duct_pressure_hpa": phrase("Absolute pressure in the duct"),
    "velocity_m_s": phrase("Velocity in the duct"),
}
_AT_THE_PROBE = {
    "duct_temperature_c": phrase("Temperature at the probe"),
    "duct_pressure_hpa": phrase("Absolute pressure at the probe"),
    "velocity_m_s": phrase("Velocity at the probe"),
}


def field_sheet(stored: StoredCampaign, now: datetime) -> bytes:
    """Render a PDF with the plan, and each run's item codes and boxes to fill in."""
    records = stored.records
    with use_language(records.campaign.language):
        plan = plan_of(stored)
        labels = {item: label_for(records, item, stored.codes[item.item]) for item in records.items}
        is_diluted = records.method.scope.diluted_only or bool(plan and plan.job.dilution_ratio)
        blanks = [item for item in records.items if item.role == "blank" and not item.parent]
        template = load_templates(_TEMPLATES).get_template("field_sheet.html")
        html = template.render(
            campaign=records.campaign,
            printed=format_time(now, records.campaign.zone),
            plan=plan and plan_tables(plan),
            start=plan and plan.job.start and format_time(plan.job.start, records.campaign.zone),
            assumed=plan and assumptions(plan),
            blanks=[labels[item] for item in blanks],
            runs=[
                (
                    run.run,
                    [labels[item] for item in records.items_of(run, "sample")],
                    [(tr(name), unit) for name, unit in _form_fields(records, run, is_diluted)],
                )
                for run in records.run.values()
            ],
            qr_path=qr_path,
            modules=QR_MODULES,
        )
        return render_pdf(html)


def _boxes(*names: str, **labels: str) -> list[tuple[str, str]]:
    """Return the label and unit of these columns of a run. A keyword gives another label."""
    columns = (RUN_COLUMNS[name] for name in (*names, *labels))
    return [(labels.get(column.name, column.label), column.unit) for column in columns]


def _form_fields(records: Records, run: Run, is_diluted: bool) -> Iterator[tuple[str, str]]:
    """Yield the label and unit of each value that has to be written down for a run."""
    method = records.method
    yield from ((phrase("Date"), ""), *_boxes("start", "end"))
    if FUELLING.is_used_by(method):
        yield from _boxes("fuelled")
    if records.is_metered(run):
        yield from _boxes(*_TRAIN, **(_AT_THE_PROBE if is_diluted else _IN_THE_DUCT))
        if is_diluted:
            yield from _boxes("tunnel_co2_pct", "ambient_co2_pct", *TUNNEL_COLUMNS, "water_g")
    elif method.result.sampler:
        yield from _boxes("sampling_min", "sampler_flow_cfm", duct_temperature_c=phrase("Stack"))
        yield from _boxes("o2_pct")
    if is_diluted or records.measure != "mg_m3":
        yield from _boxes("fuel_dry_kg")
    if method.result.least_levels:
        yield from _boxes(output_level=phrase("Level")) + _boxes("heat_output_kw")
    yield from _boxes(*(name for name in CONDITIONS if getattr(method.scope, name)))
