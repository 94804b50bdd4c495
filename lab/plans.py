"""Planning in a lab, with its nozzles and its settings, and registering the campaign of a plan."""

from collections.abc import Mapping
from contextlib import suppress
from datetime import datetime
from typing import Any

from ..errors import InputError
from ..language.translation import tr
from ..planning.job import Job, job_from, method_named, split
from ..planning.plan import Plan, make_plan
from ..schemas.forms import refusal
from .act import Act
from .bench.registering import new_campaign, register_campaign
from .campaigns import StoredCampaign
from .equipment.fitness import unfit
from .register import Register


def try_plan(register: Register, form: Mapping[str, Any], now: datetime) -> Plan:
    """Unless the form names nozzles, they are the lab's own that are fit on the day."""
    of_campaign, of_job = split(form)
    name, method = of_campaign.pop("id", None), method_named(of_campaign.pop("method", None))
    name = str(name or "").strip() or "–"
    campaign = new_campaign(register, name, method, of_campaign)
    job = job_from(of_job, campaign, method)
    fit = (n for n in register.in_use("nozzle") if not unfit(register, n, job.start or now))
    own = sorted({nozzle.nozzle_mm for nozzle in fit if nozzle.nozzle_mm})
    job = job.model_copy(update={"nozzles": job.nozzles or tuple(own)})
    return make_plan(campaign, method, job, now)


def register_plan(act: Act, form: Mapping[str, Any]) -> StoredCampaign:
    plan, (of_campaign, _) = try_plan(act.register, form, act.now), split(form)
    if not (name := str(of_campaign.pop("id", None) or "").strip()):
        raise refusal([("id", tr("a value"))])
    job, method = plan.job, of_campaign.pop("method")
    register_campaign(act, name, method, of_campaign, job.runs, job.days, media=job.media)
    act.write(name, ("plan", "recorded"), name, job.model_dump(mode="json", exclude_none=True))
    return act.replayed(name)


def plan_of(stored: StoredCampaign) -> Plan | None:
    """Worked out anew. None if there was none, or if the campaign no longer fits it."""
    with suppress(InputError):
        if stored.plan is not None:
            return make_plan(stored.records.campaign, stored.records.method, Job(**stored.plan))
    return None
