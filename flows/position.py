"""Flows are given a position in the ledger, and read the records from there themselves."""

from functools import lru_cache
from pathlib import Path
from typing import Annotated

from pydantic import AfterValidator, BaseModel

from ..lab.state.stored_campaign import StoredCampaign, load_campaign
from ..models.database import Database
from .server.address import local_lab_folder


class LedgerPosition(BaseModel, frozen=True):
    """A position names a campaign, and either an event of the ledger or a batch of the bench.

    With `event`, a flow checks the records as they stood at that event. With `batch`, it follows
    that batch while people work on it.
    """

    lab: Annotated[Path, AfterValidator(local_lab_folder)]
    campaign: str
    event: int | None = None
    batch: str | None = None

    @property
    def suffix(self) -> str:
        """Return the batch's number, as the end of the name of its flow run."""
        return f" {self.batch.split()[-1]}" if self.batch else ""


@lru_cache(maxsize=1)
def campaign_at(position: LedgerPosition) -> StoredCampaign:
    """Replay the campaign up to the position's event, once for all flows of a process."""
    return load_campaign(Database(position.lab), position.campaign, position.event)
