"""Schedule the QA jobs in the lab's time zone, and make up for jobs that were missed."""

import asyncio
import time
from datetime import datetime
from uuid import UUID

from prefect.client.orchestration import PrefectClient
from prefect.client.schemas.filters import DeploymentFilter, FlowRunFilter
from prefect.schedules import Cron

from ...lab.state.lab import Lab
from ...quality.monitoring.jobs import JOBS, last_due_time, missed_jobs
from ..qa import qa_job, watch_folder
from .deployments import Deployer

_POLL_EVERY_S = 5
# A job that is still missed after this long has died with its worker.
_MOST_TRIES, _BETWEEN_TRIES_S = 3, 900
_WATCH_CRON = "*/15 * * * *"


class Schedules:
    """The schedules in Prefect follow the lab's settings for the QA jobs and the watched folder."""

    def __init__(self, lab: Lab, client: PrefectClient, deployer: Deployer) -> None:
        self._lab, self._client, self._deployer = lab, client, deployer
        self._schedule: tuple[str, str, bool] | None = None
        self._deployments: dict[str, UUID] = {}
        self._tries: dict[str, list[float]] = {}

    async def maintain(self) -> None:
        """Keep the schedules up to date until the dispatcher stops."""
        while True:
            await self.apply_settings()
            await self._run_missed_jobs()
            await asyncio.sleep(_POLL_EVERY_S)

    async def apply_settings(self) -> None:
        """Deploy the scheduled flows again if the lab's settings for them have changed."""
        with self._lab.read() as view:
            settings = view.state.settings
        wanted = settings.qa_time, settings.timezone, settings.watched_folder is not None
        if wanted == self._schedule:
            return
        hour, minute = map(int, wanted[0].split(":"))
        for name, job in JOBS.items():
            self._deployments[name] = await self._deployer.deploy(
                qa_job,
                name=name,
                description=job.title,
                schedule=Cron(f"{minute} {hour} * * *", timezone=wanted[1]),
                parameters={"lab": str(self._lab.folder), "job": name},
            )
        await self._deployer.deploy(
            watch_folder,
            name="logs",
            schedule=Cron(_WATCH_CRON, active=wanted[2]),
            parameters={"lab": str(self._lab.folder)},
        )
        self._schedule = wanted

    async def _run_missed_jobs(self) -> None:
        """Start each job that the ledger shows as missed.

        Prefect's own late runs are not enough, because they are lost with its database.
        """
        with self._lab.read() as view:
            missed, due = missed_jobs(view.state, view.now), last_due_time(view.state, view.now)
        for name in missed:
            tries = self._tries.setdefault(key := f"{name} {due.isoformat()}", [])
            if len(tries) == _MOST_TRIES or (
                tries and time.monotonic() < tries[-1] + _BETWEEN_TRIES_S
            ):
                continue
            if not await self._has_late_run(name, view.wall_time):
                deployment = self._deployments[name]
                await self._client.create_flow_run_from_deployment(
                    deployment, idempotency_key=f"{deployment} {key} {len(tries)}"
                )
            tries.append(time.monotonic())

    async def _has_late_run(self, name: str, now: datetime) -> bool:
        late = {"state": {"type": {"any_": ["SCHEDULED"]}}, "expected_start_time": {"before_": now}}
        runs = await self._client.read_flow_runs(
            deployment_filter=DeploymentFilter.model_validate(
                {"id": {"any_": [self._deployments[name]]}}
            ),
            flow_run_filter=FlowRunFilter.model_validate(late),
        )
        return bool(runs)
