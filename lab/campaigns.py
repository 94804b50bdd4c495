"""A stored campaign, replayed from its events."""

import json
from collections import Counter
from dataclasses import dataclass, field
from datetime import datetime
from functools import cached_property

from sqlalchemy import Connection

from ..errors import InputError
from ..language.phrases import listed
from ..methods.records import Records
from ..models import ledger
from ..models.database import Database
from ..models.ledger import Event, Head
from .changes import Change
from .entries import KINDS, Entry, records_of


@dataclass(frozen=True)
class Correction:
    change: Change
    seq: int
    recorded_at: datetime
    actor: str
    reason: str | None


@dataclass
class StoredCampaign:
    # By the event that first recorded each, so that a correction keeps its record's place.
    entries: dict[int, Entry] = field(default_factory=dict)
    codes: dict[str, str] = field(default_factory=dict)
    prints: Counter[str] = field(default_factory=Counter)
    corrections: list[Correction] = field(default_factory=list)
    # The campaign's last event. It vouches for every event before it, of any campaign.
    head: Head = field(default=Head(0, ledger.NO_HASH))
    _first_event: dict[int, int] = field(default_factory=dict)

    @cached_property
    def records(self) -> Records:
        return records_of(list(self.entries.values()))

    def apply(self, event: Event) -> None:
        self.head = Head(event.seq, event.hash)
        if event.kind == "code":
            self.codes[event.subject] = json.loads(event.body)["code"]
        if event.kind == "labels":
            self.prints.update(json.loads(event.body)["items"])
        if event.kind not in KINDS:
            return
        if event.replaces is not None and event.replaces not in self._first_event:
            raise ledger.damaged(f"event {event.replaces} is missing")
        place = event.seq if event.replaces is None else self._first_event.pop(event.replaces)
        old = self.entries.get(place)
        if event.verb == "withdrawn":
            self._note(Change("withdrawn", self.entries.pop(place), old), event)
            return
        self.entries[place] = Entry.from_body(event.kind, json.loads(event.body), event.seq)
        self._first_event[event.seq] = place
        if old is not None:
            self._note(Change("corrected", self.entries[place], old), event)

    def _note(self, change: Change, event: Event) -> None:
        recorded_at = datetime.fromisoformat(event.recorded_at)
        self.corrections.append(
            Correction(change, event.seq, recorded_at, event.actor, event.reason)
        )


def replay(connection: Connection, campaign: str, as_of: int | None = None) -> StoredCampaign:
    stored = StoredCampaign()
    for event in ledger.events_of(connection, campaign, as_of):
        stored.apply(event)
    return stored


def load_campaign(database: Database, campaign: str, as_of: int | None = None) -> StoredCampaign:
    """A campaign as it stands, or as it stood at the event `as_of`."""
    with database.reading() as connection:
        stored = replay(connection, campaign, as_of)
        if not stored.entries:
            held = ledger.campaign_ids(connection)
            others = f" It holds {listed(held)}." if held else ""
            raise InputError(f"The lab holds no campaign {campaign!r}.{others}")
    return stored
