"""What a lifecycle flow works on: the items of a campaign that go through it together."""

from functools import lru_cache
from pathlib import Path

from pydantic import BaseModel

from ..lab.campaigns import StoredCampaign, load_campaign
from ..methods.findings import Finding
from ..methods.records import grouped
from ..methods.review import review
from ..methods.trail import Trails
from ..methods.vocabulary import Action, Lifecycle
from ..models.database import Database


class Bookmark(BaseModel, frozen=True):
    """A campaign at one event of the ledger. Flows pass this, and read the records themselves."""

    lab: Path
    campaign: str
    event: int


@lru_cache(maxsize=1)
def read(bookmark: Bookmark) -> tuple[StoredCampaign, Trails]:
    stored = load_campaign(Database(bookmark.lab), bookmark.campaign, bookmark.event)
    return stored, Trails(stored.records)


class Batch:
    def __init__(self, bookmark: Bookmark, lifecycle: Lifecycle) -> None:
        _, self._trails = read(bookmark)
        trails = [self._trails[item] for item in self._trails.records.items]
        stops = [(t, s) for t in trails for s in t.stations if s.lifecycle == lifecycle]
        self._stops = grouped(stops, lambda stop: stop[1].action)
        self.size = len({trail.item.item for trail, _ in stops})

    @property
    def actions(self) -> list[Action]:
        """The steps that the method has for these items."""
        return list(self._stops)

    def review(self, action: Action) -> list[Finding]:
        """Hold one step of every item against the method."""
        return [
            found
            for trail, station in self._stops[action]
            for found in review(self._trails, trail, station)
        ]
