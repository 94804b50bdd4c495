"""What a lifecycle flow works on: the items of a campaign that go through it together."""

from functools import lru_cache
from pathlib import Path
from typing import Annotated

from pydantic import AfterValidator, BaseModel

from ..lab.state.stored_campaign import StoredCampaign, load_campaign
from ..lab.views.progress import BatchStep, ItemsByStep, items_by_step
from ..methods.findings import Finding
from ..methods.review import review_step
from ..methods.vocabulary import Lifecycle
from ..models.database import Database
from .server.address import local_lab_folder


class LedgerPosition(BaseModel, frozen=True):
    """Flows pass this, and read the records themselves.

    It names an `event` of the ledger, as of which all has happened, or a `batch` of the bench,
    which is to be followed as it goes on.
    """

    lab: Annotated[Path, AfterValidator(local_lab_folder)]
    campaign: str
    event: int | None = None
    batch: str | None = None

    @property
    def suffix(self) -> str:
        """The batch's number, for the name of its flow run."""
        return f" {self.batch.split()[-1]}" if self.batch else ""


@lru_cache(maxsize=1)
def read(bookmark: LedgerPosition) -> StoredCampaign:
    return load_campaign(Database(bookmark.lab), bookmark.campaign, bookmark.event)


class Batch:
    """From files: all of a campaign's items in one lifecycle, with nothing to wait for."""

    def __init__(self, stored: StoredCampaign, stops: ItemsByStep) -> None:
        self.stored, self.stops = stored, stops

    @classmethod
    def whole(cls, bookmark: LedgerPosition, lifecycle: Lifecycle) -> "Batch":
        stored = read(bookmark)
        trails = [stored.routes[item] for item in stored.records.items]
        return cls(stored, items_by_step(trails, lifecycle))

    @property
    def size(self) -> int:
        return len({trail.item.item for stops in self.stops.values() for trail, _ in stops})

    def reach(self, step: BatchStep) -> bool:
        """Returns once every item has had the step. False if its task has been run before."""
        return True

    def finish(self) -> None:
        """The campaign's flow sees to the evaluation."""

    def review(self, step: BatchStep) -> list[Finding]:
        """Hold one step of every item against the method."""
        trails = self.stored.routes
        return [found for stop in self.stops[step] for found in review_step(trails, *stop)]
