"""A batch holds the items of a campaign that go through one lifecycle together."""

from collections.abc import Iterator

from ..lab.state.stored_campaign import StoredCampaign
from ..lab.views.progress import BatchStep, ItemsByStep
from ..methods.findings import Finding
from ..methods.review import review_step
from ..methods.routes.item_route import ItemRoute, RouteStep


class Batch:
    """A batch from files has all its records already, so its flow never waits."""

    def __init__(self, stored: StoredCampaign, items: ItemsByStep) -> None:
        self.stored, self.items = stored, items
        self.reviewed: dict[tuple[ItemRoute, RouteStep], list[Finding]] = {}

    @property
    def findings(self) -> list[Finding]:
        """Return what the tasks of this batch have found so far."""
        return [finding for findings in self.reviewed.values() for finding in findings]

    def steps(self) -> Iterator[BatchStep]:
        """Yield the steps to check, in the order that the campaign's method gives them."""
        yield from self.items

    def review(self, route: ItemRoute, step: RouteStep) -> list[Finding]:
        """Check one item's step against the method, and keep the findings for the draft."""
        self.reviewed[route, step] = review_step(self.stored.routes, route, step)
        return self.reviewed[route, step]
