"""The ledger: events are only ever appended, and each holds the SHA-256 of the one before."""

import hashlib
import json
from collections.abc import Iterable, Iterator, Mapping
from datetime import UTC, datetime
from itertools import chain
from typing import Any, Literal, NamedTuple

from sqlalchemy import ColumnElement, Connection, bindparam, func, insert, select, text, update

from ..errors import LabError
from .tables import EventRow, HeadRow

ENCODING = 1
NO_HASH = "0" * 64
# An event's type is its kind and its verb, such as ("weighing", "recorded").
EventType = tuple[str, str]
Body = Mapping[str, Any]


class Head(NamedTuple):
    seq: int
    hash: str


class Event(NamedTuple):
    """A fact such as "weighing recorded". All fields before `hash` are hashed, in this order."""

    seq: int
    encoding: int
    campaign: str | None
    kind: str
    verb: str
    subject: str
    body: str
    replaces: int | None
    actor: str
    reason: str | None
    happened_at: str | None
    recorded_at: str
    previous_hash: str
    hash: str = ""

    def computed_hash(self) -> str:
        # Only tampering puts bytes into a cell; `repr` lets that fail the check, not crash it.
        return hashlib.sha256(_encode_json(self[:-1]).encode("ascii")).hexdigest()


_COLUMNS = [getattr(EventRow, name) for name in Event._fields]
_MAX_SEQ = 2**31 - 1
_encode_json = json.JSONEncoder(separators=(",", ":"), default=repr).encode
# Built once, because building a statement takes longer than SQLite needs to run it.
_CAMPAIGN_EVENTS, _LAB_EVENTS = (
    select(*_COLUMNS)
    .where(owner, EventRow.seq > bindparam("after"), EventRow.seq <= bindparam("as_of"))
    # By both, or PostgreSQL would sort the lab's own events, or walk through all the others.
    .order_by(EventRow.campaign, EventRow.seq)
    .limit(bindparam("limit"))
    for owner in (EventRow.campaign == bindparam("campaign"), EventRow.campaign.is_(None))
)
_LAST_OF_CAMPAIGN = select(func.max(EventRow.seq)).where(EventRow.campaign == bindparam("campaign"))
_HEAD_AND_LAST = select(HeadRow.seq, HeadRow.hash, select(func.max(EventRow.seq)).scalar_subquery())
_APPEND, _MOVE_HEAD = insert(EventRow), update(HeadRow)


def head(connection: Connection) -> Head | None:
    """The last event, as the `head` table names it."""
    row = connection.execute(select(HeadRow.seq, HeadRow.hash)).first()
    return None if row is None else Head(*row)


def all_events(connection: Connection, *conditions: ColumnElement[bool]) -> Iterator[Event]:
    """As they are stored, whether or not they match their hashes."""
    query = select(*_COLUMNS).where(*conditions).order_by(EventRow.seq)
    rows = connection.execute(query.execution_options(yield_per=1000))
    return map(Event._make, chain.from_iterable(rows.partitions()))


def events_of(
    connection: Connection,
    campaign: str | None,
    as_of: int | None = None,
    after: int = 0,
    limit: int = _MAX_SEQ,
) -> list[Event]:
    """A campaign's events, or with None, those of the lab itself."""
    as_of = _MAX_SEQ if as_of is None else min(as_of, _MAX_SEQ)
    bounds = {"campaign": campaign, "after": after, "as_of": as_of, "limit": limit}
    query = _LAB_EVENTS if campaign is None else _CAMPAIGN_EVENTS
    return _check_hashes(connection.execute(query, bounds).all())


def events_between(connection: Connection, first: int, last: int) -> list[Event]:
    query = select(*_COLUMNS).where(EventRow.seq.between(first, last)).order_by(EventRow.seq)
    return _check_hashes(connection.execute(query))


def events_of_kind(connection: Connection, kind: str) -> list[Event]:
    """Of the lab itself."""
    query = select(*_COLUMNS).where(EventRow.campaign.is_(None), EventRow.kind == kind)
    return _check_hashes(connection.execute(query.order_by(EventRow.seq)))


def _check_hashes(rows: Iterable[Iterable[Any]]) -> list[Event]:
    """An event that no longer matches its hash is never handed on."""
    events = [Event._make(row) for row in rows]
    for event in events:
        if event.hash != event.computed_hash():
            raise damaged(f"event {event.seq} was changed")
    return events


def is_of_kind(kind: Literal["campaign", "weighing", "report"]) -> ColumnElement[bool]:
    """Spelt out, or the database could not tell that its index of these events applies."""
    return EventRow.kind == text(f"'{kind}'")


def last_event_of(connection: Connection, campaign: str) -> int:
    return connection.scalar(_LAST_OF_CAMPAIGN, {"campaign": campaign}) or 0


def campaign_ids(connection: Connection, *conditions: ColumnElement[bool]) -> list[str]:
    """Of those with an event that passes the tests."""
    query = select(EventRow.campaign).where(*(conditions or [is_of_kind("campaign")]))
    # Not DISTINCT, for which SQLite would read every event in the order of its campaign.
    return sorted({campaign for campaign in connection.scalars(query) if campaign is not None})


def damaged(how: str) -> LabError:
    return LabError(f"The ledger is damaged: {how}. Run `dustledger verify`, and restore a backup.")


class Writer:
    """Appends events on behalf of one person, inside the caller's transaction."""

    def __init__(self, connection: Connection, actor: str, now: datetime) -> None:
        self.connection, self._actor, self._now = connection, actor, now
        row = connection.execute(_HEAD_AND_LAST).first()
        # Writing on after a tail that was cut off would hide the cut.
        if row is None or row.seq != (row[2] or 0):
            raise damaged("its last events are missing")
        self.head = Head(row.seq, row.hash)

    def append(
        self,
        campaign: str | None,
        event_type: EventType,
        subject: str,
        body: Body,
        happened_at: datetime | None = None,
        *,
        replaces: int | None = None,
        reason: str | None = None,
    ) -> Event:
        kind, verb = event_type
        event = Event(
            seq=self.head.seq + 1,
            encoding=ENCODING,
            campaign=campaign,
            kind=kind,
            verb=verb,
            subject=subject,
            body=json.dumps(body, sort_keys=True, separators=(",", ":"), ensure_ascii=False),
            replaces=replaces,
            actor=self._actor,
            reason=reason,
            happened_at=None if happened_at is None else stamp(happened_at),
            recorded_at=stamp(self._now),
            previous_hash=self.head.hash,
        )
        event = event._replace(hash=event.computed_hash())
        self.head = Head(event.seq, event.hash)
        self.connection.execute(_APPEND, event._asdict())
        self.connection.execute(_MOVE_HEAD, self.head._asdict())
        return event


def stamp(time: datetime) -> str:
    """A time as it is stored. As text, stamps sort in the order of time."""
    return time.astimezone(UTC).isoformat(timespec="microseconds")
