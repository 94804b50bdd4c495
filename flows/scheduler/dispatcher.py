"""Start and resume the flow run of each batch in the outbox, and restart runs that died."""

import asyncio
import json
import time
from datetime import UTC, datetime, timedelta
from uuid import UUID

from prefect.client.orchestration import PrefectClient, get_client
from prefect.client.schemas.objects import FlowRun, State
from prefect.exceptions import ObjectNotFound
from prefect.states import Scheduled

from ...lab.state import outbox
from ...lab.state.lab import Lab
from ...lab.state.outbox import OutboxEntry
from ...lab.views.progress import progress_of
from ...methods.vocabulary import Lifecycle
from ...models.backend import LockCheck
from ...models.site import read_site
from ..lifecycles import FLOWS
from ..position import LedgerPosition
from ..server.address import send_heartbeat
from .deployments import Deployer, LocalRunner, WorkPool
from .schedules import Schedules

_POLL_EVERY_S, _BEAT_EVERY_S = 1, 5
# Scans come in bursts, and one pass of a flow is enough for a whole burst.
_QUIET_FOR_S = 6
_FIRST_RETRY_S, _LAST_RETRY_S = 5, 300
# A run that holds no lock on its batch for this long has died. One that is pending has yet to load.
_RUNNING_UNSEEN_S, _PENDING_UNSEEN_S = 8, 60
_CLOCKS_AGREE_WITHIN = timedelta(seconds=30)


async def dispatch(lab: Lab, still_held: LockCheck) -> None:
    """Deploy the flows and keep them running until something fails.

    The supervisor of `serve` then starts the dispatcher again.
    """
    async with get_client() as client:
        pool = read_site(lab.folder).pool
        deployer = await WorkPool.get_or_create(client, pool) if pool else LocalRunner()
        deployments = {name: await deployer.deploy(flow, "bench") for name, flow in FLOWS.items()}
        dispatcher = _Dispatcher(lab, client, deployments)
        timetable = Schedules(lab, client, deployer)
        await timetable.apply_settings()
        await dispatcher.recover(runs_have_died=pool is None)
        loops = (
            deployer.run(),
            dispatcher.poll_outbox(),
            timetable.maintain(),
            _send_heartbeats(lab, client, deployer, deployments["preparation"], still_held),
        )
        ended, _ = await asyncio.wait(
            map(asyncio.create_task, loops), return_when=asyncio.FIRST_COMPLETED
        )
        ended.pop().result()


async def _send_heartbeats(
    lab: Lab, client: PrefectClient, deployer: Deployer, deployment: UUID, still_held: LockCheck
) -> None:
    while True:
        still_held()
        # This fails if Prefect has lost its database, and the restart deploys all flows again.
        await client.read_deployment(deployment)
        if await deployer.has_workers():
            send_heartbeat(lab.folder)
        await asyncio.sleep(_BEAT_EVERY_S)


class _Dispatcher:
    def __init__(self, lab: Lab, client: PrefectClient, deployments: dict[Lifecycle, UUID]) -> None:
        self._lab, self._client, self._deployments = lab, client, deployments
        # For each batch, these hold since when its run has shown no sign of life, and the
        # present delay before a retry.
        self._unseen: dict[str, tuple[UUID, float]] = {}
        self._retry_s: dict[str, float] = {}

    async def recover(self, runs_have_died: bool) -> None:
        """Restart runs that died with the last dispatcher, and replace those that Prefect lost."""
        with self._lab.read() as view:
            entries = outbox.list_entries(view.connection)
        for entry in entries:
            run = await self._find_flow_run(entry)
            if run and run.parameters != (parameters := self._parameters(entry)):
                # An earlier release made the run, or the lab's folder has moved.
                await self._client.update_flow_run(run.id, parameters=parameters)
            was_active = run and run.state and (run.state.is_running() or run.state.is_pending())
            if run and was_active and runs_have_died:
                await self._client.set_flow_run_state(run.id, Scheduled(), force=True)
            else:
                await self._advance(entry)

    async def poll_outbox(self) -> None:
        seen_at: dict[tuple[str, int], float] = {}
        while True:
            with self._lab.read() as view:
                entries = outbox.list_entries(view.connection, due_by=view.now)
            now = time.monotonic()
            seen_at = {(e.lock, e.event): seen_at.get((e.lock, e.event), now) for e in entries}
            for entry in entries:
                if now - seen_at[entry.lock, entry.event] >= _QUIET_FOR_S:
                    await self._advance(entry)
            await asyncio.sleep(_POLL_EVERY_S)

    async def _advance(self, seen: OutboxEntry) -> None:
        """Start, resume or retry a batch's flow run, whichever its state calls for."""
        run = await self._find_flow_run(seen)
        state = run.state if run else None
        if run and state and not (state.is_paused() or state.is_final()):
            if self._is_stuck(seen, state):
                await self._client.set_flow_run_state(run.id, Scheduled(), force=True)
            return
        if state and (state.is_paused() or state.is_completed()):
            self._retry_s.pop(seen.lock, None)
            self._unseen.pop(seen.lock, None)
        # The entry is read again, because the run may have got further before it stopped.
        with self._lab.read() as view:
            entry = outbox.find_entry(view.connection, seen.campaign, seen.batch)
            progress = progress_of(view.campaign(seen.campaign), seen.batch, view.now)
        if entry is None:
            return
        is_at_rest = state and (state.is_completed() if progress.is_finished else state.is_paused())
        if is_at_rest and json.dumps(progress.summary) == entry.reported:
            # A pass costs seconds, and this one would have nothing new to report.
            with self._lab.database.writing() as connection:
                if progress.is_finished:
                    outbox.close(connection, entry)
                else:
                    outbox.sleep(connection, entry, progress.changes_at)
        elif run and state and state.is_paused():
            await self._client.resume_flow_run(run.id)
        elif state is None or state.is_completed() or self._may_retry(entry, state):
            await self._start(entry, progress.lifecycle)

    def _is_stuck(self, entry: OutboxEntry, state: State) -> bool:
        """Return whether a run that Prefect counts as active will never get any further."""
        if state.is_scheduled():
            # A run is scheduled for the future after a clock has been set back.
            due = state.state_details.scheduled_time
            return due is not None and due > datetime.now(UTC) + _CLOCKS_AGREE_WITHIN
        with self._lab.database.lock(entry.lock) as is_free:
            if not is_free:
                self._unseen.pop(entry.lock, None)
        patience_s = _RUNNING_UNSEEN_S if state.is_running() else _PENDING_UNSEEN_S
        return self._unseen_for_s(entry, state) > patience_s

    def _may_retry(self, entry: OutboxEntry, failed: State) -> bool:
        wait_s = self._retry_s.get(entry.lock, _FIRST_RETRY_S)
        if is_time := self._unseen_for_s(entry, failed) > wait_s:
            self._retry_s[entry.lock] = min(2 * wait_s, _LAST_RETRY_S)
        return is_time

    def _unseen_for_s(self, entry: OutboxEntry, state: State) -> float:
        if self._unseen.get(entry.lock, (None,))[0] != state.id:
            self._unseen[entry.lock] = state.id, time.monotonic()
        return time.monotonic() - self._unseen[entry.lock][1]

    async def _start(self, entry: OutboxEntry, lifecycle: Lifecycle) -> None:
        with self._lab.database.writing() as connection:
            outbox.update_entry(
                connection, entry, reported=None, wake_at=entry.wake_at or outbox.AT_ONCE
            )
        deployment = self._deployments[lifecycle]
        run = await self._client.create_flow_run_from_deployment(
            deployment,
            parameters=self._parameters(entry),
            name=f"{entry.campaign} {entry.batch}",
            # If we die before the run's id is stored, the next try finds the same run.
            idempotency_key=json.dumps(
                [str(deployment), entry.campaign, entry.batch, entry.flow_run]
            ),
        )
        with self._lab.database.writing() as connection:
            outbox.update_entry(connection, entry, flow_run=str(run.id))

    def _parameters(self, entry: OutboxEntry) -> dict[str, object]:
        position = LedgerPosition(lab=self._lab.folder, campaign=entry.campaign, batch=entry.batch)
        return {"position": position.model_dump(mode="json")}

    async def _find_flow_run(self, entry: OutboxEntry) -> FlowRun | None:
        try:
            return (
                await self._client.read_flow_run(UUID(entry.flow_run)) if entry.flow_run else None
            )
        except ObjectNotFound:
            return None
