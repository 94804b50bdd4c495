"""Work out from the ledger how far a batch has come, for its flow and for the campaign's page."""

from dataclasses import dataclass
from datetime import datetime, timedelta
from itertools import takewhile
from typing import NamedTuple

from ...methods.records import group_by
from ...methods.routes.item_route import ItemRoute, RouteStep
from ...methods.vocabulary import Action, Lifecycle
from ..state.history import GONE_STATES
from ..state.stored_campaign import StoredCampaign
from ..state.tracked_item import TrackedItem
from .board import Urgency, urgency_of


class BatchStep(NamedTuple):
    """A batch step is an action that a batch's items, or their pieces, go through."""

    action: Action
    # A filter is weighed fresh, then cut, and then its pieces are weighed fresh.
    of_pieces: bool = False

    def __str__(self) -> str:
        return f"{self.action} pieces" if self.of_pieces else self.action


ItemsByStep = dict[BatchStep, list[tuple[ItemRoute, RouteStep]]]


def items_by_step(routes: list[ItemRoute], lifecycle: Lifecycle) -> ItemsByStep:
    """Return each step of a lifecycle, in order, with the items that go through it."""
    per_item = [[(r, s) for s in r.route_steps if s.lifecycle == lifecycle] for r in routes]
    cutting = lifecycle == "cutting"
    per_item.sort(key=lambda stops: (cutting and any(r.item.parent for r, _ in stops), -len(stops)))
    return group_by(
        (stop for stops in per_item for stop in stops),
        lambda stop: BatchStep(stop[1].action, cutting and stop[0].item.parent is not None),
    )


@dataclass(frozen=True)
class Progress:
    """A batch's progress says which steps are done, and which items are still pending."""

    lifecycle: Lifecycle
    steps: ItemsByStep
    done: list[BatchStep]
    # This is the highest urgency among the pending items, or None if there are none.
    urgency: Urgency | None
    pending: list[TrackedItem]
    # At this time the progress will next change without any scan.
    changes_at: datetime | None

    @property
    def is_finished(self) -> bool:
        return not self.pending

    @property
    def summary(self) -> dict[str, object]:
        """Return the finished steps and the urgency as plain values."""
        return {"done": [str(step) for step in self.done], "urgency": self.urgency}


def progress_of(stored: StoredCampaign, name: str, now: datetime) -> Progress:
    """Return the progress of the batch with this name."""
    batch, known = stored.batches[name], stored.records.item
    items = {item: TrackedItem.of(stored, item) for item in batch.items if item in known}
    stops = items_by_step([tracked.route for tracked in items.values()], batch.lifecycle)
    behind = {
        step: [r.item.item for r, s in group if not _has_passed(items[r.item.item], s)]
        for step, group in stops.items()
    }
    pending = [items[item] for item in dict.fromkeys(i for group in behind.values() for i in group)]
    dues = [tracked.due for tracked in pending if tracked.due]
    urgencies = {urgency_of(due.task, due.not_before, due.not_after, now) for due in dues}
    order: tuple[Urgency, ...] = ("overdue", "ready", "waiting")
    late = (due.not_after + timedelta(seconds=1) for due in dues if due.not_after)
    times = [*late, *filter(None, (due.not_before for due in dues))]
    return Progress(
        batch.lifecycle,
        stops,
        list(takewhile(lambda step: not behind[step], stops)),
        next((urgency for urgency in order if urgency in urgencies), None),
        pending,
        min((time for time in times if time > now), default=None),
    )


def _has_passed(tracked: TrackedItem, route_step: RouteStep) -> bool:
    route, last = tracked.route, tracked.route.last_recorded
    if tracked.whereabouts.state in GONE_STATES or tracked.due is None:
        return True
    if route_step is last:
        return route_step.is_settled if route_step.is_weighing else route.open_step is None
    return last is not None and route_step in route.before(last)
