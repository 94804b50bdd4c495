"""Calibrations and checks, findings, charts, alerts and audit reports."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import Annotated, Literal

from fastapi import APIRouter, Response
from fastapi import Body as Raw
from pydantic import BeforeValidator, Field

from ...errors import LabError, NotFoundError
from ...lab import equipping
from ...lab.equipment import calibration
from ...lab.equipment.impact import condemn_weighings
from ...lab.findings import close_finding
from ...lab.live import refuse_repeat
from ...lab.quality_records import Check
from ...lab.storing import stored_file
from ...language.translation import tr
from ...metrology.control_charts import Rule
from ...quality import alerts
from ...quality.charts import Chart, control_charts_of
from ...quality.overview import Fitness, Overview, fitness_of, overview
from ...quality.own_uncertainty import OwnFigures, own_figures
from ...quality.trail import scope_of
from ...quality.waits import WaitRow, wait_table
from ...station.at_balance import weight_reading
from ..callers import Administrator, Equipper, Reader, Supervisor, Worker
from .bodies import XLSX, Body, Done, Reasoned, as_file, done

router = APIRouter(tags=["quality"])
# A form sends a day that was left empty.
Day = Annotated[date | None, BeforeValidator(lambda text: text or None)]


class NewCalibration(Body):
    on: date
    until: date
    failed: bool = Field(False, description="Whether it was found out of tolerance.")
    certificate: str | None = None


class BalanceCheck(Body):
    balance: str
    weight: str
    typed: str | None = Field(None, description="Without it, the balance is read.")


class FreezerCheck(Body):
    freezer: str
    temperature_c: Decimal


class Condemning(Reasoned):
    doubt: int = Field(description="Its event.")
    campaign: str


class Closing(Body):
    cause: str
    action: str


class Rules(Body):
    rules: list[Rule]


class Addresses(Body):
    addresses: str = Field(description="Apprise URLs, one on each line.")


@dataclass(frozen=True)
class Statistics:
    charts: list[Chart]
    waits: list[WaitRow]
    own_figures: list[OwnFigures]


@router.get("/quality")
def quality(caller: Reader) -> Overview:
    with caller.looking() as view:
        return overview(view)


@router.get("/quality/statistics")
def statistics(caller: Reader) -> Statistics:
    with caller.looking() as view:
        return Statistics(control_charts_of(view), wait_table(view), own_figures(view))


@router.put("/quality/rules")
def choose_rules(caller: Supervisor, body: Rules) -> Done:
    with caller.acting() as work:
        equipping.change_settings(work, {"westgard_rules": list(dict.fromkeys(body.rules))})
    return done(work)


@router.post("/findings/{number}/closing")
def close(caller: Supervisor, number: int, body: Closing) -> Done:
    with caller.acting() as work:
        close_finding(work, number, body.cause, body.action)
    return done(work)


@router.get("/things/{code}/fitness")
def fitness(caller: Reader, code: str) -> Fitness:
    """Its calibrations and checks, and all that depended on it while it was in doubt."""
    with caller.looking() as view:
        return fitness_of(view, view.register.thing(code))


@router.post("/things/{code}/calibrations")
def calibrate(caller: Equipper, code: str, body: NewCalibration) -> Done:
    with caller.acting() as work:
        equipment, days = work.register.thing(code), (body.on, body.until)
        calibration.record_calibration(work, equipment, days, not body.failed, body.certificate)
    return done(work)


@router.post("/things/{code}/calibrations/withdrawal")
def withdraw_calibration(caller: Equipper, code: str, body: Reasoned) -> Done:
    """Of its last calibration."""
    with caller.acting() as work:
        calibration.withdraw_calibration(work, work.register.thing(code), body.reason)
    return done(work)


@router.post("/things/{code}/certificate")
def attach_certificate(
    caller: Equipper, code: str, pdf: Annotated[bytes, Raw(media_type="application/pdf")]
) -> Done:
    """To its last calibration."""
    with caller.acting() as work:
        calibration.attach_certificate(work, work.register.thing(code), pdf)
    return done(work)


@router.get("/things/{code}/certificates/{sha256}")
def certificate(caller: Reader, code: str, sha256: str) -> Response:
    with caller.looking() as view:
        if all(record.sha256 != sha256 for record in view.register.calibrations.get(code, ())):
            raise NotFoundError(tr("There is no such page."))
        content = stored_file(view.connection, sha256)
    # Somebody else's PDF is saved, and not opened among our pages.
    return as_file(content, "certificate.pdf", "application/octet-stream")


@router.post("/balance-checks")
def check_balance(caller: Worker, body: BalanceCheck) -> Check:
    with caller.looking() as view:
        refuse_repeat(view, caller.request)
        balance, weight = view.register.thing(body.balance), view.register.thing(body.weight)
    source = weight_reading(view, caller.balances, balance, weight, body.typed)
    with source as reading, caller.acting() as work:
        return calibration.check_balance(work, balance, weight, reading)


@router.post("/freezer-checks")
def check_freezer(caller: Worker, body: FreezerCheck) -> Check:
    with caller.acting() as work:
        freezer = work.register.thing(body.freezer)
        return calibration.check_freezer(work, freezer, body.temperature_c)


@router.post("/condemned-weighings")
def condemn(caller: Supervisor, body: Condemning) -> Done:
    """Marks a campaign's weighings in doubt as made on a failed balance."""
    with caller.acting() as work:
        condemn_weighings(work, body.doubt, body.campaign, body.reason)
    return done(work)


@router.put("/alerts")
def set_alerts(caller: Administrator, body: Addresses) -> Done:
    with caller.acting() as work:
        alerts.set_addresses(work, caller.lab.folder, body.addresses.split())
    return done(work)


@router.post("/alerts/test")
def test_alerts(caller: Administrator) -> dict[str, bool]:
    if not alerts.addresses(caller.lab.folder):
        raise NotFoundError(tr("The lab has no address for alerts."))
    if not alerts.send(caller.lab.folder, "dustledger", tr("This is a test of the lab’s alerts.")):
        raise LabError(tr("The alert could not be sent. Check the addresses."))
    return {"sent": True}


@router.get("/audit")
def audit(
    caller: Reader,
    campaign: str | None = None,
    item: str | None = None,
    balance: str | None = None,
    person: str | None = None,
    first_day: Day = None,
    last_day: Day = None,
    form: Literal["pdf", "xlsx"] = "pdf",
) -> Response:
    from ...quality.audit import audit_report
    from ...quality.audit_workbook import audit_workbook

    filters = {"campaign": campaign, "item": item, "balance": balance, "person": person}
    with caller.looking() as view:
        scope = scope_of(view, filters, (first_day, last_day))
        if form == "xlsx":
            return as_file(audit_workbook(view, scope), "audit.xlsx", XLSX)
        return as_file(audit_report(caller.lab, view, scope), "audit.pdf", "application/pdf")
