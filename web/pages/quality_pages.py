"""This module serves the pages for findings, charts, calibrations, release and traced figures."""

from typing import get_args

from fastapi import APIRouter, Request, Response

from ...lab.folder import KEY_FILE
from ...lab.signing import LabKey, fingerprint
from ...methods.evaluation import evaluate
from ...metrology.control_charts import BASELINE_POINTS, Rule
from ...quality.alerts import addresses
from ...quality.chart_drawing import drawing_of
from ...quality.charts import control_charts_of
from ...quality.overview import fitness_of, overview
from ...quality.own_uncertainty import own_figures
from ...quality.release import MEANINGS, open_matters, release_state
from ...quality.waits import wait_table
from ...reports.summary import summarise
from ..api.releases import AsOf, derivation_of
from ..callers import Reader
from ..rendering import page

router = APIRouter()


@router.get("/quality")
def quality(caller: Reader, request: Request) -> Response:
    """Show everything that needs a quality manager's attention."""
    folder = caller.lab.folder
    signing_key = fingerprint(LabKey(folder).public) if (folder / KEY_FILE).exists() else None
    with caller.looking() as view:
        setup = {"has_alerts": bool(addresses(folder)), "signing_key": signing_key}
        return page(request, view, "quality.html", overview=overview(view), **setup)


@router.get("/quality/charts")
def charts(caller: Reader, request: Request) -> Response:
    """Show the control charts, the trends by waiting time, and the weighing uncertainty."""
    with caller.looking() as view:
        zone = view.register.settings.zone
        return page(
            request,
            view,
            "charts.html",
            drawings=[drawing_of(chart, zone) for chart in control_charts_of(view)],
            baseline=BASELINE_POINTS,
            rules=get_args(Rule),
            waits=wait_table(view),
            estimates=own_figures(view),
        )


@router.get("/equipment/{code}")
def one_thing(caller: Reader, request: Request, code: str) -> Response:
    """Show the calibrations, checks and suspect periods of a piece of equipment."""
    with caller.looking() as view:
        equipment = view.register.thing(code)
        fitness = fitness_of(view, equipment)
        return page(request, view, "thing.html", equipment=equipment, fitness=fitness)


@router.get("/release/{campaign:path}")
def release(caller: Reader, request: Request, campaign: str) -> Response:
    """Show a campaign's released reports, and the form for its next signature."""
    with caller.looking() as view:
        stored = view.campaign(campaign)
        evaluation = evaluate(stored.records)
        return page(
            request,
            view,
            "release.html",
            campaign=campaign,
            release=release_state(view, stored),
            result=summarise(evaluation).in_a_line,
            matters=open_matters(view, stored, evaluation),
            meanings=MEANINGS,
        )


@router.get("/figures/{campaign:path}")
def figures(
    caller: Reader, request: Request, campaign: str, as_of: AsOf = None, figure: int = 0
) -> Response:
    """Show how each result follows from the readings, with the one numbered `figure` expanded."""
    with caller.looking() as view:
        derived = derivation_of(view, campaign, as_of).figures()
        report = next((r for r in view.campaign(campaign).releases if r.as_of == as_of), None)
        values = {"campaign": campaign, "figures": derived, "report": report, "opened": figure}
        return page(request, view, "figures.html", **values)
