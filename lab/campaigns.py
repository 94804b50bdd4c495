"""A stored campaign, replayed from its events."""

from collections import Counter
from copy import copy
from dataclasses import dataclass, field, fields, replace
from datetime import datetime
from functools import cached_property
from typing import Any

from sqlalchemy import Connection

from ..errors import InputError
from ..language.phrases import listed
from ..methods.figures import Figures, compute
from ..methods.records import Records, Run, Weighing
from ..methods.trail import Trails
from ..methods.vocabulary import Lifecycle
from ..models import ledger
from ..models.database import Database
from ..models.ledger import Event, Head
from .changes import Change, Verb
from .entries import KINDS, Entry, Value, records_of
from .history import OF_AN_ITEM, Happening, History
from .releases import Release, Signature


@dataclass(frozen=True)
class Correction:
    change: Change
    seq: int
    recorded_at: datetime
    actor: str
    reason: str | None


@dataclass(frozen=True)
class Batch:
    """Items that began a lifecycle together, and that one flow run follows."""

    lifecycle: Lifecycle
    opened: datetime
    items: tuple[str, ...] = ()


@dataclass
class StoredCampaign:
    # By the event that first recorded each, so that a correction keeps its record's place.
    entries: dict[int, Entry] = field(default_factory=dict)
    codes: dict[str, str] = field(default_factory=dict)
    prints: Counter[str] = field(default_factory=Counter)
    corrections: list[Correction] = field(default_factory=list)
    # By run and name, the SHA-256 of the latest file that was attached.
    attachments: dict[tuple[str, str], str] = field(default_factory=dict)
    histories: dict[str, History] = field(default_factory=dict)
    batches: dict[str, Batch] = field(default_factory=dict)
    # The places of the entries that were made at the bench, and not read from a file.
    of_bench: set[int] = field(default_factory=set)
    # By an entry's place, when it was last stored. What it tells of had happened by then.
    stored_at: dict[int, datetime] = field(default_factory=dict)
    # Whether anything at all was done at the bench.
    live: bool = False
    run_histories: dict[str, History] = field(default_factory=dict)
    # The last event that a report would have to show, and all such since the first was released.
    revision: int = 0
    revisions: list[tuple[int, Change, str | None]] = field(default_factory=list)
    prepared: Signature | None = None
    releases: list[Release] = field(default_factory=list)
    # The matters on which the reviewer of the latest report made a statement, as it words them.
    stated: tuple[str, ...] = ()
    # What it was planned from, if it was.
    plan: dict[str, Any] | None = None
    # The campaign's last event. It vouches for every event before it, of any campaign.
    head: Head = field(default=Head(0, ledger.NO_HASH))
    _entry_keys: dict[int, int] = field(default_factory=dict)

    @cached_property
    def records(self) -> Records:
        return records_of(list(self.entries.values()))

    @cached_property
    def trails(self) -> Trails:
        return Trails(self.records)

    @cached_property
    def figures(self) -> Figures:
        return compute(self.trails)

    def readings_of(self, weighing: Weighing) -> list[Happening]:
        """As they were taken at the bench. From files there are none."""
        history = self.history(weighing.item)
        keys = {e.place for e in history.happenings if e.new and e.new.value is weighing}
        return history.readings_at(keys)

    def setting_of(self, run: Run, column: str) -> Happening:
        """What last gave a run's field its value."""
        return next(
            e
            for e in reversed(self.run_histories[run.run].happenings)
            if e.new
            and getattr(e.old and e.old.value, column, None) != getattr(e.new.value, column)
        )

    def versions_of(self, run: Run) -> list[Run]:
        """Return the run as it stood after each change, the earliest first."""
        happenings = self.run_histories[run.run].happenings
        # A run that was withdrawn and planned again under the same id has a new place.
        values = (e.new.value for e in happenings if e.new and e.place == happenings[-1].place)
        return [value for value in values if isinstance(value, Run)]

    def history(self, item: str) -> History:
        return self.histories.get(item, History())

    def entry_of(self, value: Value) -> Entry:
        return next(entry for entry in self.entries.values() if entry.value is value)

    def copy(self) -> "StoredCampaign":
        """One to apply further events to, while others go on reading this one."""
        return StoredCampaign(**{f.name: copy(getattr(self, f.name)) for f in fields(self)})

    def apply(self, event: Event) -> None:
        self.head = Head(event.seq, event.hash)
        parsed = Happening.of(event)
        self.live |= parsed.request is not None
        if event.kind in KINDS:
            parsed = self._apply_change(event, parsed)
            self._track_revision(parsed)
        if event.kind in OF_AN_ITEM:
            self.histories[event.subject] = self.history(event.subject).after(parsed)
        elif handler := getattr(self, f"_on_{event.kind}", None):
            handler(event.subject, parsed)

    def _on_code(self, item: str, event: Happening) -> None:
        self.codes[item] = event.body["code"]

    def _on_file(self, name: str, event: Happening) -> None:
        if "run" in event.body:
            self.attachments[event.body["run"], name] = event.body["sha256"]

    def _on_plan(self, _: str, event: Happening) -> None:
        self.plan = event.body

    def _on_run(self, run: str, event: Happening) -> None:
        self.run_histories[run] = self.run_histories.get(run, History()).after(event)

    def _on_report(self, number: str, event: Happening) -> None:
        if event.verb == "prepared":
            self.prepared = Signature.of(event)
        else:
            self.releases.append(Release.of(number, event))
            self.stated = tuple(event.body.get("statements", ()))

    def _on_labels(self, _: str, event: Happening) -> None:
        self.prints.update(event.body["items"])
        for item in event.body["items"]:
            self.histories[item] = self.history(item).after(event)

    def _apply_change(self, event: Event, parsed: Happening) -> Happening:
        for derived in _CACHED_PROPERTIES:
            vars(self).pop(derived, None)
        if event.replaces is not None and event.replaces not in self._entry_keys:
            raise ledger.damaged(f"event {event.replaces} is missing")
        key = event.seq if event.replaces is None else self._entry_keys.pop(event.replaces)
        old = self.entries.get(key)
        if event.verb == "withdrawn":
            self._add_correction(Change("withdrawn", self.entries.pop(key), old), event)
            return replace(parsed, place=key, old=old)
        new = self.entries[key] = Entry.from_body(event.kind, parsed.body, event.seq)
        self._entry_keys[event.seq], self.stored_at[key] = key, parsed.recorded
        if old is None and parsed.request:
            self.of_bench.add(key)
        # A step that gets its end, or a series its next reading, is "completed": nothing changes.
        if event.verb == "corrected":
            self._add_correction(Change("corrected", new, old), event)
        return replace(parsed, place=key, old=old, new=new)

    def _track_revision(self, parsed: Happening) -> None:
        entry, verb = parsed.new or parsed.old, parsed.verb
        # What is left of a filter goes into the freezer and out again, whatever its report says.
        is_storage = parsed.request and entry and getattr(entry.value, "step", "") == "freeze"
        if entry is None or (is_storage and verb != "withdrawn"):
            return
        self.revision = parsed.seq
        if self.releases and (verb != "completed" or entry.kind not in ("step", "weighing")):
            action: Verb = "corrected" if parsed.old else "recorded"
            change = Change(action if parsed.new else "withdrawn", entry, parsed.old)
            self.revisions.append((parsed.seq, change, parsed.reason))

    def _on_batch(self, item: str, event: Happening) -> None:
        name = event.body["batch"]
        batch = self.batches.get(name) or Batch(event.body["lifecycle"], event.time)
        self.batches[name] = replace(batch, items=(*batch.items, item))

    def _add_correction(self, change: Change, event: Event) -> None:
        time = datetime.fromisoformat(event.recorded_at)
        self.corrections.append(Correction(change, event.seq, time, event.actor, event.reason))


_CACHED_PROPERTIES = [n for n, v in vars(StoredCampaign).items() if isinstance(v, cached_property)]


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
            known_ids = ledger.campaign_ids(connection)
            others = f" It holds {listed(known_ids)}." if known_ids else ""
            raise InputError(f"The lab holds no campaign {campaign!r}.{others}")
    return stored
