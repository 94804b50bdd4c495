"""A batch that is still on the bench. Its flow is suspended whenever it would have to wait.

A flow that is resumed begins at its top, so each pass finds its place in the ledger.
"""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from uuid import uuid4

from prefect import get_run_logger, suspend_flow_run, task
from prefect.cache_policies import NO_CACHE
from prefect.events import emit_event

from ..errors import LabError
from ..lab.bench.steps import format_names
from ..lab.equipment.impact import describe_impacts
from ..lab.state import outbox
from ..lab.state.lab import Lab
from ..lab.views.progress import BatchStep, progress_of
from ..lab.wording import task_name
from ..methods.records import group_by
from ..reports.drafts import store_draft
from .batch import Batch, LedgerPosition

_WAIT_FOR_THE_LOCK_S = 60


@contextmanager
def live_batch(bookmark: LedgerPosition) -> Iterator["LiveBatch"]:
    """Its lock keeps a second run out, and tells the dispatcher that this one is alive."""
    lock = outbox.lock_name(bookmark.campaign, bookmark.batch or "")
    with Lab(bookmark.lab) as lab, lab.database.holding(lock, _WAIT_FOR_THE_LOCK_S) as held:
        if not held:
            raise LabError(f"Another run is at {bookmark.batch} of {bookmark.campaign}.")
        yield LiveBatch(bookmark, lab)


class LiveBatch(Batch):
    def __init__(self, bookmark: LedgerPosition, lab: Lab) -> None:
        self._bookmark, self._lab = bookmark, lab
        with self._lab.read() as view:
            stored, self._now = view.campaign(bookmark.campaign), view.now
            call = outbox.find_entry(view.connection, bookmark.campaign, bookmark.batch or "")
        if call is None:
            raise LabError(f"{bookmark.campaign} has no batch {bookmark.batch} that goes on.")
        self._call, self._reported = call, json.loads(call.reported or "{}")
        self._progress = progress_of(stored, call.batch, self._now)
        super().__init__(stored, self._progress.steps)

    def reach(self, step: BatchStep) -> bool:
        if step in self._progress.done:
            return str(step) not in self._reported.get("done", [])
        progress = self._progress
        due = group_by(progress.pending, lambda held: held.due.task if held.due else None)
        work = "; ".join(f"{task_name(t)}: {format_names(items)}" for t, items in due.items() if t)
        if progress.urgency == "waiting":
            until = f" until {progress.changes_at}" if progress.changes_at else ""
            get_run_logger().info("Waiting%s to %s", until, work)
        elif progress.summary != self._reported:
            named = announce.with_options(task_run_name=f"{progress.urgency} for {step}")
            named(self._bookmark, progress.urgency or "", work)
        with self._lab.database.writing() as connection:
            outbox.update_entry(connection, self._call, reported=json.dumps(progress.summary))
            outbox.sleep(connection, self._call, progress.changes_at)
        # Prefect lets a run pass a suspension whose key it has seen.
        suspend_flow_run(key=str(uuid4()))
        raise LabError("Prefect did not suspend the flow run.")

    def finish(self) -> None:
        # Only these end in a gross mass, and so change a result.
        if self._progress.lifecycle in ("recovery", "rinse"):
            self._draft()
        with self._lab.database.writing() as connection:
            outbox.update_entry(connection, self._call, reported=json.dumps(self._progress.summary))
            outbox.close(connection, self._call)

    def _draft(self) -> None:
        # Imported here: most passes end in a suspension, and need neither pandas nor WeasyPrint.
        from .documents import draft_report, evaluate, tabulate

        as_of = self._bookmark.model_copy(update={"event": self.stored.head.seq, "batch": None})
        outcome = evaluate(as_of)
        with self._lab.read() as view:
            doubts = describe_impacts(view, self.stored)
        report = draft_report(as_of, outcome, doubts, self._now)
        files = {"report.pdf": report, **tabulate(as_of, outcome)}
        folder = store_draft(as_of.lab, self.stored, doubts, files)
        get_run_logger().info("The draft is in %s", folder)


@task(cache_policy=NO_CACHE)
def announce(bookmark: LedgerPosition, urgency: str, work: str) -> None:
    logger = get_run_logger()
    (logger.warning if urgency == "overdue" else logger.info)("%s to %s", urgency.title(), work)
    batch = f"{bookmark.campaign} {bookmark.batch}"
    resource = {"prefect.resource.id": f"dustledger.batch.{batch}", "prefect.resource.name": batch}
    emit_event(f"dustledger.batch.{urgency}", resource, payload={"work": work})
