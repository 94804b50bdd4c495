"""Where deployed flows run: beside the dispatcher, or with the workers of the lab's work pool."""

import asyncio
from contextlib import suppress
from typing import Any
from uuid import UUID

from prefect import Flow
from prefect.client.orchestration import PrefectClient
from prefect.client.schemas.actions import WorkPoolCreate
from prefect.client.schemas.objects import WorkerStatus
from prefect.exceptions import ObjectAlreadyExists
from prefect.runner import Runner
from prefect.types.entrypoint import EntrypointType
from prefect.workers.process import ProcessWorker

# Each is a process of its own, and the bench comes first.
_RUNS_AT_ONCE = 2
# Nobody waits for a flow, and each asking keeps a server at rest busy.
_POLL_EVERY_S = 5


class OwnRunner:
    def __init__(self) -> None:
        self._runner = Runner(
            "bench", query_seconds=_POLL_EVERY_S, limit=_RUNS_AT_ONCE, pause_on_shutdown=False
        )

    async def deploy(self, flow: Flow[Any, Any], name: str, **options: Any) -> UUID:
        return await self._runner.aadd_flow(flow, name=name, **options)

    async def run(self) -> None:
        await self._runner.start()

    async def is_staffed(self) -> bool:
        return True


class WorkPool:
    def __init__(self, client: PrefectClient, name: str) -> None:
        self._client, self._name = client, name

    @classmethod
    async def made_if_need_be(cls, client: PrefectClient, name: str) -> "WorkPool":
        template = ProcessWorker.get_default_base_job_template()
        with suppress(ObjectAlreadyExists):
            pool = WorkPoolCreate(name=name, type="process", base_job_template=template)
            await client.create_work_pool(pool)
        return cls(client, name)

    async def deploy(self, flow: Flow[Any, Any], name: str, **options: Any) -> UUID:
        deployment = await flow.ato_deployment(
            # Other labs may use the same server.
            f"{name} of {self._name}",
            work_pool_name=self._name,
            # Each worker has dustledger installed in a place of its own, and its log beside it.
            entrypoint_type=EntrypointType.MODULE_PATH,
            job_variables={"working_dir": "."},
            **options,
        )
        return await deployment.aapply()

    async def run(self) -> None:
        await asyncio.Event().wait()

    async def is_staffed(self) -> bool:
        workers = await self._client.read_workers_for_work_pool(self._name)
        return any(worker.status == WorkerStatus.ONLINE for worker in workers)


Deployer = OwnRunner | WorkPool
