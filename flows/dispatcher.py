"""Starting and resuming the batches' flow runs from the outbox, and running their deployments."""

import asyncio
import json
import time
from pathlib import Path
from uuid import UUID

from prefect.client.orchestration import PrefectClient, get_client
from prefect.client.schemas.objects import FlowRun
from prefect.exceptions import ObjectNotFound
from prefect.runner import Runner
from prefect.states import Scheduled

from ..lab import outbox
from ..lab.live import Lab
from ..lab.outbox import Call
from ..lab.views.progress import progress_of
from ..methods.vocabulary import Lifecycle
from .address import beat
from .batch import Bookmark
from .lifecycles import FLOWS
from .timetable import Timetable

_LOOK_EVERY_S, _BEAT_EVERY_S = 1, 5
_AFTER_A_FAILURE_S = 60
# Each is a process of its own, and the bench comes first.
_RUNS_AT_ONCE = 2


async def dispatch(lab: Path) -> None:
    """Until anything fails. Whoever started this starts it again."""
    runner = Runner("bench", query_seconds=2, limit=_RUNS_AT_ONCE, pause_on_shutdown=False)
    deployments = {name: await runner.aadd_flow(flow) for name, flow in FLOWS.items()}
    async with get_client() as client:
        opened = Lab(lab)
        dispatcher, timetable = (
            _Dispatcher(opened, client, deployments),
            Timetable(opened, client, runner),
        )
        await timetable.follow_the_settings()
        await dispatcher.recover()
        loops = (runner.start(), dispatcher.keep_looking(), timetable.keep())
        ended, _ = await asyncio.wait(
            map(asyncio.create_task, loops), return_when=asyncio.FIRST_COMPLETED
        )
        ended.pop().result()


class _Dispatcher:
    def __init__(self, lab: Lab, client: PrefectClient, deployments: dict[Lifecycle, UUID]) -> None:
        self._lab, self._client, self._deployments = lab, client, deployments
        self._failed_at: dict[UUID, float] = {}

    async def recover(self) -> None:
        """Runs that died with the last dispatcher go on; those that Prefect lost are made anew."""
        with self._lab.looking() as view:
            calls = outbox.calls(view.connection)
        for call in calls:
            run = await self._run_of(call)
            if run and run.state and (run.state.is_running() or run.state.is_pending()):
                await self._client.set_flow_run_state(run.id, Scheduled(), force=True)
            else:
                await self._answer(call)

    async def keep_looking(self) -> None:
        beaten_at = 0.0
        while True:
            if time.monotonic() - beaten_at > _BEAT_EVERY_S:
                if failure := await self._client.api_healthcheck():
                    raise failure
                beat(self._lab.folder)
                beaten_at = time.monotonic()
            with self._lab.looking() as view:
                calls = outbox.calls(view.connection, due_by=view.now)
            for call in calls:
                await self._answer(call)
            await asyncio.sleep(_LOOK_EVERY_S)

    async def _answer(self, stale: Call) -> None:
        run = await self._run_of(stale)
        state = run.state if run else None
        if state and not (state.is_paused() or state.is_final()):
            return
        # Read only now, since the run may have got further before it stopped.
        with self._lab.looking() as view:
            call = outbox.call_for(view.connection, stale.campaign, stale.batch)
            progress = progress_of(view.campaign(stale.campaign), stale.batch, view.now)
        if call is None:
            return
        is_at_rest = state and (state.is_completed() if progress.is_finished else state.is_paused())
        if is_at_rest and json.dumps(progress.summary) == call.reported:
            # A pass costs seconds, and this one would have nothing to tell.
            with self._lab.database.writing() as connection:
                if progress.is_finished:
                    outbox.close(connection, call)
                else:
                    outbox.sleep(connection, call, progress.changes_at)
        elif run and state and state.is_paused():
            await self._client.resume_flow_run(run.id)
        elif not (run and self._has_just_failed(run)):
            await self._start(call, progress.lifecycle)

    def _has_just_failed(self, run: FlowRun) -> bool:
        if run.state is None or run.state.is_completed():
            return False
        now = time.monotonic()
        return now - self._failed_at.setdefault(run.id, now) < _AFTER_A_FAILURE_S

    async def _start(self, call: Call, lifecycle: Lifecycle) -> None:
        bookmark = Bookmark(lab=self._lab.folder, campaign=call.campaign, batch=call.batch)
        with self._lab.database.writing() as connection:
            outbox.note(connection, call, reported=None, wake_at=call.wake_at or outbox.AT_ONCE)
        run = await self._client.create_flow_run_from_deployment(
            self._deployments[lifecycle],
            parameters={"bookmark": bookmark.model_dump(mode="json")},
            name=f"{call.campaign} {call.batch}",
            # Should we die before the run is noted, the next try finds this one.
            idempotency_key=json.dumps([call.campaign, call.batch, call.flow_run]),
        )
        with self._lab.database.writing() as connection:
            outbox.note(connection, call, flow_run=str(run.id))

    async def _run_of(self, call: Call) -> FlowRun | None:
        try:
            return await self._client.read_flow_run(UUID(call.flow_run)) if call.flow_run else None
        except ObjectNotFound:
            return None
