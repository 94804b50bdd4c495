"""The QA jobs as flows. Each has a deployment of its own, so that one that fails stops no other."""

from pathlib import Path

from prefect import flow, get_run_logger, task
from prefect.cache_policies import NO_CACHE

from ..errors import LabError
from ..lab.live import Lab
from ..lab.roles import QA
from ..quality.alerts import alert_of_findings
from ..quality.jobs import JobOutcome, run_job
from ..quality.watched_folder import read_watched_folder
from .address import lab_here


@flow(name="qa", flow_run_name="qa {job}")
def qa_job(lab: Path, job: str) -> None:
    """Looks at the lab, raises what is new as findings, and sends an alert of them."""
    with Lab(lab_here(lab)) as opened:
        if job == "climate":
            read_logs(opened)
        outcome = look.with_options(task_run_name=job)(opened, job)
        failures = outcome.failures
        if not alert(opened):
            failures = [*failures, "The alert could not be sent. The next job tries again."]
    if failures:
        raise LabError("\n".join(failures))


@flow(name="watched-folder")
def watch_folder(lab: Path) -> None:
    """Reads the logs that are new, and tells at once of a warm freezer."""
    with Lab(lab_here(lab)) as opened:
        read_logs(opened)
        alert(opened)


@task(cache_policy=NO_CACHE)
def read_logs(lab: Lab) -> None:
    read_watched_folder(lab)


@task(cache_policy=NO_CACHE)
def look(lab: Lab, job: str) -> JobOutcome:
    outcome = run_job(lab, job)
    for found in outcome.raised:
        get_run_logger().warning("%s", found.message)
    return outcome


@task(cache_policy=NO_CACHE)
def alert(lab: Lab) -> bool:
    return alert_of_findings(lab, QA)
