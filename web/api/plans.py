"""These routes plan measurements, print field sheets and compare two campaigns."""

from typing import Any

from fastapi import APIRouter, Response
from pydantic import Field

from ...lab import plans
from ...lab.state.view import LabView
from ...methods.comparison import Comparison, compare
from ...methods.evaluation import evaluate
from ...reports.drafts import file_name_for
from ...reports.field_sheet import field_sheet
from ...reports.plan_tables import plan_as_json
from ..callers import Reader, Worker
from .bodies import Body, Receipt, as_file, receipt

router = APIRouter(tags=["campaigns"])


class PlanInputs(Body):
    """These are the inputs from which a measurement is planned."""

    fields: dict[str, Any] = Field(description="The keys that `dustledger plan` takes.")


@router.post("/plans/trial")
def try_plan(caller: Reader, body: PlanInputs) -> dict[str, Any]:
    """Compute a plan without storing it, like `dustledger plan --json`."""
    with caller.read() as view:
        return plan_as_json(plans.preview_plan(view.state, body.fields, view.now))


@router.post("/plans")
def register_plan(caller: Worker, body: PlanInputs) -> Receipt:
    """Register a planned campaign with its runs and the items that have to be prepared."""
    with caller.transaction() as work:
        stored = plans.register_plan(work, body.fields)
    return receipt(work, *stored.codes.values())


@router.get("/field-sheets/{campaign:path}")
def sheet(caller: Reader, campaign: str) -> Response:
    """Return a campaign's field sheet as a PDF."""
    with caller.read() as view:
        stored = view.campaign(campaign)
    name = f"{file_name_for(campaign)}-field-sheet.pdf"
    return as_file(field_sheet(stored, view.now), name, "application/pdf")


def compare_campaigns(view: LabView, first: str, second: str) -> Comparison:
    """Evaluate two campaigns, and compare their parallel runs."""
    return compare(*(evaluate(view.campaign(name.strip()).records) for name in (first, second)))


@router.get("/comparisons/{campaign:path}")
def comparison(caller: Reader, campaign: str, beside: str = "") -> dict[str, Any]:
    """Compare a campaign with the one named in `beside`, like `dustledger compare --json`."""
    from ...exports.results import comparison_as_json

    with caller.read() as view:
        return comparison_as_json(compare_campaigns(view, campaign, beside))
