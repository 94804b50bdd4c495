"""Signing and releasing reports, and where their figures come from."""

from typing import Annotated

from fastapi import APIRouter, Query, Response
from pydantic import BaseModel, Field

from ...errors import NotFoundError
from ...lab.access import signing_in
from ...lab.campaigns import replay
from ...lab.view import View
from ...language.translation import tr
from ...methods.editions import EDITIONS
from ...methods.evaluation import evaluate
from ...quality import release
from ...quality.derivation import Derivation, Figure
from ...quality.release import ReleaseState, Review
from ...reports.drafts import file_name_for
from ..callers import Reader, Supervisor, Worker
from .bodies import Body, Done, as_file, done

router = APIRouter(tags=["release"])
AsOf = Annotated[int | None, Query(ge=1, le=2**62, description="A released report's `as_of`.")]


class Signing(Body):
    campaign: str
    revision: int = Field(description="Of the records that were looked at, from `/api/releases`.")
    password: str


class Releasing(Signing):
    statements: dict[str, str] = Field({}, description="One on each of the open matters.")
    reason: str | None = Field(None, description="For an amendment.")


class Releasable(BaseModel):
    state: ReleaseState
    open_matters: dict[str, str]


class Released(BaseModel):
    number: str


def derivation_of(view: View, campaign: str, as_of: int | None) -> Derivation:
    """Derive a report's figures by the rules that made it, or without `as_of` today's figures."""
    stored = view.campaign(campaign)
    if as_of is None:
        return Derivation(stored)
    if (report := next((r for r in stored.releases if r.as_of == as_of), None)) is None:
        raise NotFoundError(tr("There is no report {number}.", number=as_of))
    return Derivation(replay(view.connection, campaign, as_of), EDITIONS[report.edition])


@router.get("/releases/{campaign:path}")
def state(caller: Reader, campaign: str) -> Releasable:
    with caller.looking() as view:
        stored = view.campaign(campaign)
        matters = release.open_matters(view, stored, evaluate(stored.records))
        return Releasable(state=release.release_state(view, stored), open_matters=matters)


@router.post("/prepared")
def sign_prepared(caller: Worker, body: Signing) -> Done:
    """The first signature: that the records are complete and true."""
    signing_in.prove(caller.lab, caller.who.name, "password", body.password)
    with caller.acting() as work:
        release.sign_prepared(work, body.campaign, body.revision)
    return done(work)


@router.post("/releases")
def release_report(caller: Supervisor, body: Releasing) -> Released:
    """The second: that the report was reviewed and may go out. A later one is an amendment."""
    signing_in.prove(caller.lab, caller.who.name, "password", body.password)
    review = Review(body.campaign, body.revision, body.statements, body.reason)
    return Released(number=release.release(caller.lab, caller.who, review, caller.request))


@router.get("/released/{number:path}")
def released(caller: Reader, number: str) -> Response:
    with caller.looking() as view:
        content = release.issued_file(view, number)
    return as_file(content, f"{file_name_for(number)}.pdf", "application/pdf")


@router.get("/figures/{campaign:path}")
def figures(caller: Reader, campaign: str, as_of: AsOf = None) -> list[Figure]:
    with caller.looking() as view:
        return derivation_of(view, campaign, as_of).figures()
