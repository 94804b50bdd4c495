"""Campaigns and their runs, and the papers that they end in. An id may hold a slash."""

import io
import zipfile
from dataclasses import dataclass
from typing import Any

from fastapi import APIRouter, Response
from pydantic import Field

from ...lab import confirmations
from ...lab.bench import registering
from ...lab.campaigns import StoredCampaign
from ...lab.equipment.impact import doubts_in_words
from ...lab.handover import exported_files
from ...lab.views.finding import ListedCampaign, Page, list_campaigns
from ...language.current import speaking
from ...methods.campaign import Campaign
from ...methods.evaluation import evaluate
from ...methods.records import Item, Run
from ...reports.drafts import current_draft, file_name_for
from ...reports.measuring_report import measuring_report
from ...schemas.forms import media_named
from ...schemas.tables import MAX_ID_LENGTH
from ..callers import Caller, Reader, Worker
from .bodies import XLSX, Body, Cells, Done, Reasoned, as_file, done
from .items import Skip

router = APIRouter(tags=["campaigns"])


class NewCampaign(Body):
    id: str = Field(min_length=1, max_length=MAX_ID_LENGTH)
    method: str
    runs: int = Field(0, ge=0, le=200, description="Planned. Each gets the items that it needs.")
    days: int = Field(1, ge=1, le=200, description="Of sampling, for daily controls and blanks.")
    lot: str | None = Field(None, description="That its filters come from.")
    media: str = Field("", description="Such as sleeve+filter, in place of the method's.")
    buoyancy: dict[str, Any] = Field({}, description="The keys of a method's [buoyancy].")
    fields: dict[str, Any] = Field({}, description="The keys of campaign.toml.")


class CampaignAmendment(Reasoned):
    fields: dict[str, Any] = Field({}, description="The keys of campaign.toml, dotted if nested.")


class RunEntry(Reasoned):
    campaign: str
    fields: Cells = Field(description="The columns of runs.csv. Those left out stay as they are.")


class RunWithdrawal(Reasoned):
    campaign: str
    run: str


class DoubtedValue(Reasoned):
    campaign: str
    value: str = Field(description="As its finding quotes it, such as `R1 meter_pressure_hpa 746`.")


@dataclass(frozen=True)
class WholeCampaign:
    campaign: Campaign
    runs: list[Run]
    items: tuple[Item, ...]
    codes: dict[str, str]


def _load_campaign(caller: Caller, campaign: str) -> StoredCampaign:
    with caller.looking() as view:
        return view.campaign(campaign)


@router.get("/campaigns")
def campaigns(caller: Reader, q: str = "", skip: Skip = 0) -> Page[ListedCampaign]:
    with caller.looking() as view:
        return list_campaigns(view, q, skip)


@router.post("/campaigns")
def register(caller: Worker, body: NewCampaign) -> Done:
    with caller.acting() as work:
        stored = registering.register_campaign(
            work,
            body.id,
            body.method,
            body.fields,
            body.runs,
            body.days,
            body.lot or None,
            body.buoyancy,
            media_named(body.media),
        )
    return done(work, *stored.codes.values())


@router.get("/campaigns/{campaign:path}")
def one_campaign(caller: Reader, campaign: str) -> WholeCampaign:
    stored = _load_campaign(caller, campaign)
    records = stored.records
    codes = {item: stored.codes[item] for item in records.item}
    return WholeCampaign(records.campaign, list(records.run.values()), records.items, codes)


@router.patch("/campaigns/{campaign:path}")
def amend(caller: Worker, campaign: str, body: CampaignAmendment) -> Done:
    with caller.acting() as work:
        registering.amend_campaign(work, campaign, body.fields, body.reason)
    return done(work)


@router.post("/runs")
def enter_run(caller: Worker, body: RunEntry) -> Done:
    """Adds a run, or fills it in. Changing a field that has a value needs a reason."""
    with caller.acting() as work:
        registering.enter_run(work, body.campaign, body.fields, body.reason)
    return done(work)


@router.post("/runs/withdrawal")
def withdraw_run(caller: Worker, body: RunWithdrawal) -> Done:
    with caller.acting() as work:
        registering.withdraw_run(work, body.campaign, body.run, body.reason)
    return done(work)


@router.post("/confirmations")
def confirm_value(caller: Worker, body: DoubtedValue) -> Done:
    """Confirms a value that other records contradict. The report prints the reason."""
    with caller.acting() as work:
        confirmations.confirm_value(work, body.campaign, body.value, body.reason)
    return done(work)


@router.post("/confirmations/withdrawal")
def withdraw_confirmation(caller: Worker, body: DoubtedValue) -> Done:
    """Withdraws a confirmation, so that the value is in doubt again."""
    with caller.acting() as work:
        confirmations.withdraw_confirmation(work, body.campaign, body.value, body.reason)
    return done(work)


@router.get("/reports/{campaign:path}")
def report(caller: Reader, campaign: str) -> Response:
    """The draft report as the records stand: the flow's, or if that is out of date, a new one."""
    with caller.looking() as view:
        stored = view.campaign(campaign)
        doubts = doubts_in_words(view, stored)
    with speaking(stored.records.campaign.language):
        draft = current_draft(caller.lab.folder, stored, doubts, "report.pdf")
        content = draft or measuring_report(
            evaluate(stored.records), stored, view.now, doubts=doubts
        )
    return as_file(content, f"{file_name_for(campaign)}-report.pdf", "application/pdf")


@router.get("/results/{campaign:path}")
def results(caller: Reader, campaign: str) -> Response:
    """The same as results.json."""
    from ...schemas.results import Results

    with speaking("en"):
        text = Results(evaluate(_load_campaign(caller, campaign).records)).to_json()
    return Response(text, media_type="application/json")


@router.get("/workbooks/{campaign:path}")
def workbook(caller: Reader, campaign: str) -> Response:
    from ...reports.workbook import results_workbook
    from ...schemas.results import Results

    stored = _load_campaign(caller, campaign)
    with speaking("en"):
        content = results_workbook(Results(evaluate(stored.records)), stored)
    return as_file(content, f"{file_name_for(campaign)}-results.xlsx", XLSX)


@router.get("/exports/{campaign:path}")
def export(caller: Reader, campaign: str) -> Response:
    """The campaign folder, zipped."""
    file, folder = io.BytesIO(), file_name_for(campaign)
    with speaking("en"), zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in exported_files(_load_campaign(caller, campaign)).items():
            archive.writestr(f"{folder}/{name}", content)
    return as_file(file.getvalue(), f"{folder}.zip", "application/zip")
