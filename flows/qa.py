"""The QA jobs as flows. Each has a deployment of its own, so that one that fails stops no other."""

import multiprocessing
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from pathlib import Path

from prefect import flow, get_run_logger, task
from prefect.cache_policies import NO_CACHE

from ..errors import LabError
from ..lab.access.roles import QA_ACCOUNT
from ..lab.state.lab import Lab
from ..quality.monitoring.alerts import send_findings_alert
from ..quality.monitoring.jobs import JOBS, JobOutcome, run_job
from ..quality.monitoring.watched_folder import read_watched_folder
from .progress import announce
from .server.address import local_lab_folder
from .server.embedded import drain_events


@cache
def _opened(lab: Path) -> Lab:
    """`dustledger qa` runs all jobs in one process, and three of them replay the same years."""
    return Lab(local_lab_folder(lab))


@flow(name="qa", flow_run_name="qa {job}")
def qa_job(lab: Path, job: str) -> None:
    """Looks at the lab, raises what is new as findings, and sends an alert of them."""
    opened = _opened(lab)
    if job == "climate":
        read_logs(opened)
    failures = look.with_options(task_run_name=job)(opened, job).failures
    if not alert(opened):
        failures = [*failures, "The alert could not be sent. The next job tries again."]
    if failures:
        raise LabError("\n".join(failures))


def run_every_job(lab: Path) -> list[str]:
    """Gives their failures. The backup takes longest, and has a core of its own."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as beside:
        backup = beside.submit(_run_beside, lab, "backup")
        failures = []
        for name, job in JOBS.items():
            announce(job.title)
            failures += backup.result() if name == "backup" else _run(lab, name)
    return failures


def _run(lab: Path, job: str) -> list[str]:
    state = qa_job(lab, job, return_state=True)
    return [] if state.is_completed() else [f"{job}: {state.result(raise_on_failure=False)}"]


def _run_beside(lab: Path, job: str) -> list[str]:
    failures = _run(lab, job)
    drain_events()
    return failures


@flow(name="watched-folder")
def watch_folder(lab: Path) -> None:
    """Reads the logs that are new, and tells at once of a warm freezer."""
    read_logs(_opened(lab))
    alert(_opened(lab))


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
    return send_findings_alert(lab, QA_ACCOUNT)
