"""Starting and resuming the batches' flow runs from the outbox, and reviving those that died."""

import asyncio
import json
import time
from datetime import UTC, datetime, timedelta
from uuid import UUID

from prefect.client.orchestration import PrefectClient, get_client
from prefect.client.schemas.objects import FlowRun, State
from prefect.exceptions import ObjectNotFound
from prefect.states import Scheduled

from ..lab import outbox
from ..lab.live import Lab
from ..lab.outbox import Call
from ..lab.views.progress import progress_of
from ..methods.vocabulary import Lifecycle
from ..models.backend import StillHeld
from ..models.site import read_site
from .address import beat
from .batch import Bookmark
from .deployments import Deployer, OwnRunner, WorkPool
from .lifecycles import FLOWS
from .timetable import Timetable

_LOOK_EVERY_S, _BEAT_EVERY_S = 1, 5
# Scans come in bursts, and one pass of a flow does for them all.
_QUIET_FOR_S = 6
_FIRST_RETRY_S, _LAST_RETRY_S = 5, 300
# A run that holds no lock on its batch for this long has died. One that is pending has yet to load.
_RUNNING_UNSEEN_S, _PENDING_UNSEEN_S = 8, 60
_CLOCKS_AGREE_WITHIN = timedelta(seconds=30)


async def dispatch(lab: Lab, still_held: StillHeld) -> None:
    """Until anything fails. Whoever started this starts it again."""
    async with get_client() as client:
        pool = read_site(lab.folder).pool
        deployer = await WorkPool.made_if_need_be(client, pool) if pool else OwnRunner()
        deployments = {name: await deployer.deploy(flow, "bench") for name, flow in FLOWS.items()}
        dispatcher = _Dispatcher(lab, client, deployments)
        timetable = Timetable(lab, client, deployer)
        await timetable.follow_the_settings()
        await dispatcher.recover(runs_have_died=pool is None)
        loops = (
            deployer.run(),
            dispatcher.keep_looking(),
            timetable.keep(),
            _keep_beating(lab, client, deployer, deployments["preparation"], still_held),
        )
        ended, _ = await asyncio.wait(
            map(asyncio.create_task, loops), return_when=asyncio.FIRST_COMPLETED
        )
        ended.pop().result()


async def _keep_beating(
    lab: Lab, client: PrefectClient, deployer: Deployer, deployment: UUID, still_held: StillHeld
) -> None:
    while True:
        still_held()
        # It is gone if Prefect has lost its database, and then all has to be deployed anew.
        await client.read_deployment(deployment)
        if await deployer.is_staffed():
            beat(lab.folder)
        await asyncio.sleep(_BEAT_EVERY_S)


class _Dispatcher:
    def __init__(self, lab: Lab, client: PrefectClient, deployments: dict[Lifecycle, UUID]) -> None:
        self._lab, self._client, self._deployments = lab, client, deployments
        # By batch: since when its run has been in a state without a sign of life, and the last wait
        # after a failure.
        self._unseen: dict[str, tuple[UUID, float]] = {}
        self._retry_s: dict[str, float] = {}

    async def recover(self, runs_have_died: bool) -> None:
        """Runs that died with the last dispatcher go on; those that Prefect lost are made anew."""
        with self._lab.looking() as view:
            calls = outbox.calls(view.connection)
        for call in calls:
            run = await self._run_of(call)
            if (
                runs_have_died
                and run
                and run.state
                and (run.state.is_running() or run.state.is_pending())
            ):
                await self._client.set_flow_run_state(run.id, Scheduled(), force=True)
            else:
                await self._answer(call)

    async def keep_looking(self) -> None:
        seen_at: dict[tuple[str, int], float] = {}
        while True:
            with self._lab.looking() as view:
                calls = outbox.calls(view.connection, due_by=view.now)
            now = time.monotonic()
            seen_at = {(c.lock, c.event): seen_at.get((c.lock, c.event), now) for c in calls}
            for call in calls:
                if now - seen_at[call.lock, call.event] >= _QUIET_FOR_S:
                    await self._answer(call)
            await asyncio.sleep(_LOOK_EVERY_S)

    async def _answer(self, stale: Call) -> None:
        run = await self._run_of(stale)
        state = run.state if run else None
        if run and state and not (state.is_paused() or state.is_final()):
            if self._is_stuck(stale, state):
                await self._client.set_flow_run_state(run.id, Scheduled(), force=True)
            return
        if state and (state.is_paused() or state.is_completed()):
            self._retry_s.pop(stale.lock, None)
            self._unseen.pop(stale.lock, None)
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
        elif state is None or state.is_completed() or self._may_retry(call, state):
            await self._start(call, progress.lifecycle)

    def _is_stuck(self, call: Call, state: State) -> bool:
        if state.is_scheduled():
            # As it is once a clock has been set back.
            due = state.state_details.scheduled_time
            return due is not None and due > datetime.now(UTC) + _CLOCKS_AGREE_WITHIN
        with self._lab.database.holding(call.lock) as is_free:
            if not is_free:
                self._unseen.pop(call.lock, None)
        patience_s = _RUNNING_UNSEEN_S if state.is_running() else _PENDING_UNSEEN_S
        return self._unseen_for_s(call, state) > patience_s

    def _may_retry(self, call: Call, failed: State) -> bool:
        wait_s = self._retry_s.get(call.lock, _FIRST_RETRY_S)
        if is_time := self._unseen_for_s(call, failed) > wait_s:
            self._retry_s[call.lock] = min(2 * wait_s, _LAST_RETRY_S)
        return is_time

    def _unseen_for_s(self, call: Call, state: State) -> float:
        if self._unseen.get(call.lock, (None,))[0] != state.id:
            self._unseen[call.lock] = state.id, time.monotonic()
        return time.monotonic() - self._unseen[call.lock][1]

    async def _start(self, call: Call, lifecycle: Lifecycle) -> None:
        bookmark = Bookmark(lab=self._lab.folder, campaign=call.campaign, batch=call.batch)
        with self._lab.database.writing() as connection:
            outbox.note(connection, call, reported=None, wake_at=call.wake_at or outbox.AT_ONCE)
        deployment = self._deployments[lifecycle]
        run = await self._client.create_flow_run_from_deployment(
            deployment,
            parameters={"bookmark": bookmark.model_dump(mode="json")},
            name=f"{call.campaign} {call.batch}",
            # Should we die before it is noted, the next try finds this run, and no other lab's.
            idempotency_key=json.dumps([str(deployment), call.campaign, call.batch, call.flow_run]),
        )
        with self._lab.database.writing() as connection:
            outbox.note(connection, call, flow_run=str(run.id))

    async def _run_of(self, call: Call) -> FlowRun | None:
        try:
            return await self._client.read_flow_run(UUID(call.flow_run)) if call.flow_run else None
        except ObjectNotFound:
            return None
