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
from ..methods.records import Records, Run
from ..pdf.rendering import load_templates, render_pdf
from .plan_tables import assumptions, plan_tables

_TEMPLATES = Path(__file__).parent / "templates"
_TRAIN = (
    (phrase("Gas meter"), ""),
    (phrase("Meter before"), "m³"),
    (phrase("Meter after"), "m³"),
    (phrase("Temperature in the meter"), "°C"),
    (phrase("Absolute pressure in the meter"), "hPa"),
    (phrase("Nozzle"), "mm"),
    (phrase("Filtration temperature"), "°C"),
    (phrase("Leak test before"), ""),
    (phrase("Leak test after"), ""),
    (phrase("Filter intact"), ""),
    (phrase("O₂, dry and undiluted"), "%"),
    (phrase("CO₂, dry and undiluted"), "%"),
    (phrase("Water vapour"), "%"),
)
_DUCT = (
    (phrase("Temperature in the duct"), "°C"),
    (phrase("Absolute pressure in the duct"), "hPa"),
    (phrase("Velocity in the duct"), "m/s"),
)
_TUNNEL = (
    (phrase("Temperature at the probe"), "°C"),
    (phrase("Absolute pressure at the probe"), "hPa"),
    (phrase("Velocity at the probe"), "m/s"),
    (phrase("CO₂ of the diluted gas"), "%"),
    (phrase("CO₂ of the dilution air"), "%"),
    (phrase("Velocity in the tunnel"), "m/s"),
    (phrase("Diameter of the tunnel"), "mm"),
    (phrase("Temperature in the tunnel"), "°C"),
    (phrase("Absolute pressure in the tunnel"), "hPa"),
    (phrase("Water caught"), "g"),
)
_CONDAR = (
    (phrase("Pump time, if it paused"), "min"),
    (phrase("Mean flow"), "cfm"),
    (phrase("Stack"), "°C"),
    (phrase("O₂, dry and undiluted"), "%"),
)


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


def _form_fields(records: Records, run: Run, is_diluted: bool) -> Iterator[tuple[str, str]]:
    """Yield the label and unit of each value that has to be written down for a run."""
    method = records.method
    yield from ((phrase("Date"), ""), (phrase("Start"), ""), (phrase("End"), ""))
    if method.sampling.after_fuelling_min is not None:
        yield phrase("Time of fuelling"), ""
    if records.is_metered(run):
        yield from (*_TRAIN, *(_TUNNEL if is_diluted else _DUCT))
    elif method.result.sampler:
        yield from _CONDAR
    if is_diluted or records.measure != "mg_m3":
        yield phrase("Dry fuel"), "kg"
    if method.result.least_levels:
        yield from ((phrase("Level"), ""), (phrase("Heat output"), "kW"))
    for column, (name, unit, _) in CONDITIONS.items():
        if getattr(method.scope, column):
            yield name, unit.strip()
