"""The measuring report, in the style of VDI 2066-1."""

from collections.abc import Sequence
from datetime import datetime
from pathlib import Path

from .. import __version__
from ..lab.campaigns import StoredCampaign
from ..language.phrases import day, moment
from ..methods.comparison import twins_of
from ..methods.evaluation import Evaluation
from ..methods.vocabulary import SEVERITIES
from ..printing.pdf import render_pdf, templates_in
from . import (
    chart,
    declarations,
    further_results,
    logged,
    particulars,
    quality_tables,
    rig_tables,
    run_tables,
    verdict_tables,
    weighing_tables,
)
from .budget import budget
from .issue import Issue
from .procedure import procedure
from .proof import enclosures
from .summary import summarise
from .table import fact


def measuring_report(
    evaluation: Evaluation,
    stored: StoredCampaign,
    now: datetime,
    issue: Issue | None = None,
    doubts: Sequence[str] = (),
) -> bytes:
    """Render the report in the language in use, which must be that of the findings.

    `doubts` are sentences on equipment that may have been unfit. A draft prints them, whereas a
    released report has the reviewer's statement on each.
    """
    records, campaign = evaluation.records, evaluation.records.campaign
    template = templates_in(Path(__file__).parent / "templates").get_template("report.html")
    twins = twins_of(evaluation)
    beside_the_runs = {
        "levels": verdict_tables.levels(evaluation),
        "fractions": further_results.fractions(evaluation),
        "emission": further_results.emission(evaluation),
        "gases": further_results.gases(evaluation),
        "pairs": verdict_tables.pairs(twins),
    }
    # A table's title, heading and note take the room of five rows.
    further_rows = sum(len(table.rows) + 5 for table in beside_the_runs.values() if table.rows)
    html = template.render(
        campaign=campaign,
        method=records.method,
        version=__version__,
        head=stored.head,
        issue=issue,
        doubts=doubts,
        created=now.isoformat(timespec="seconds"),
        when=lambda time: moment(time, campaign.zone),
        drafted=day(now.astimezone(campaign.zone)),
        fact=fact,
        run_count=len(records.runs),
        any_invalid=not all(map(evaluation.is_valid, evaluation.figures.runs.values())),
        has_train=any(map(records.is_metered, records.runs)),
        has_rinse=any(item.kind == "rinse" for item in records.items),
        has_duct_state=any(r.gas.density_kg_m3 for r in evaluation.figures.runs.values()),
        summary=summarise(evaluation),
        frame=chart,
        run_chart=chart.run_chart(evaluation),
        order=particulars.order(records),
        site=particulars.site(records),
        profile=particulars.profile(records),
        method_facts=particulars.method(records),
        procedure=procedure(evaluation),
        sampling=run_tables.sampling(evaluation),
        meter=run_tables.meter(evaluation),
        gas=run_tables.gas(evaluation),
        logged=logged.table_of(evaluation),
        log_charts=logged.charts_of(evaluation),
        dust=run_tables.dust(evaluation),
        fire=rig_tables.fire(evaluation),
        tunnel=rig_tables.tunnel(evaluation),
        sampler=rig_tables.sampler(evaluation),
        **beside_the_runs,
        further_rows=further_rows,
        of_the_mean=evaluation.remarks,
        emission_note=further_results.emission_note(evaluation),
        gases_note=further_results.gases_note(evaluation),
        twins=twins,
        pairs_note=verdict_tables.pairs_note(twins),
        attachments=declarations.attachments(stored),
        train=quality_tables.train(evaluation),
        blanks=quality_tables.blanks(evaluation),
        controls=quality_tables.controls(evaluation),
        findings={severity: declarations.findings(evaluation, severity) for severity in SEVERITIES},
        method_changes=declarations.method_changes(records),
        overrides=declarations.overrides(records),
        remarks=declarations.remarks(records),
        budget=budget(evaluation),
        masses=weighing_tables.masses(evaluation, stored.codes),
        pieces=weighing_tables.pieces(evaluation, stored.codes),
        series=weighing_tables.series(evaluation),
        series_charts=weighing_tables.unsettled_charts(evaluation),
        sittings=weighing_tables.sittings(evaluation),
        corrections=declarations.corrections(stored),
    )
    return render_pdf(html, enclosures(evaluation, stored, issue))
