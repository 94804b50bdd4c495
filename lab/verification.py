"""Checking the chain, and every other table and stored file against it."""

import hashlib
import json
from collections.abc import Iterator
from dataclasses import dataclass, field

from sqlalchemy import Connection, LargeBinary, cast, select

from ..models import ledger
from ..models.database import Database
from ..models.ledger import Event, Head
from ..models.tables import CodeRow, FileRow, StandingRow
from .history import Whereabouts
from .standings import whereabouts_cells

_GUARDS = {"events_no_update", "events_no_delete", "events_only_append"}


@dataclass
class Verification:
    """What the events say that the lab must hold, and where it does not."""

    head: Head = field(default=Head(0, ledger.NO_HASH))
    faults: list[str] = field(default_factory=list)
    codes: set[tuple[str, str | None, str]] = field(default_factory=set)
    files: dict[str, str] = field(default_factory=dict)
    whereabouts: dict[tuple[str | None, str], str] = field(default_factory=dict)

    def follow(self, event: Event) -> None:
        if event.seq != self.head.seq + 1:
            self.faults.append(f"Events are missing between {self.head.seq} and {event.seq}.")
        elif event.previous_hash != self.head.hash:
            self.faults.append(f"Event {event.seq} does not follow from the event before it.")
        self.head = Head(event.seq, event.hash)
        if event.hash != event.computed_hash():
            what = f"{event.kind} {event.subject!r} of campaign {event.campaign!r}"
            self.faults.append(f"Event {event.seq} ({what}) was changed.")
        elif event.kind == "code":
            self.codes.add((json.loads(event.body)["code"], event.campaign, event.subject))
        elif event.kind == "file":
            self.files[json.loads(event.body)["sha256"]] = f"{event.subject} of {event.campaign}"
        elif (event.kind, event.verb) == ("item", "recorded"):
            self.whereabouts.pop((event.campaign, event.subject), None)
        elif event.kind == "whereabouts":
            self.whereabouts[event.campaign, event.subject] = event.body


def verify_lab(database: Database, known_hash: str | None = None) -> Verification:
    """`known_hash` comes from outside, such as a report. Only that can show a chain made anew."""
    found, unseen = Verification(), known_hash
    with database.reading() as connection:
        for event in ledger.all_events(connection):
            found.follow(event)
            unseen = None if event.hash == unseen else unseen
        if ledger.head(connection) != found.head:
            found.faults.append(f"The chain ends at event {found.head.seq}, which is not its head.")
        found.faults += [
            *_codes(connection, found),
            *_files(connection, found),
            *_standings(connection, found),
            *_sqlite(connection),
        ]
    if unseen:
        found.faults.append(f"No event has the hash {unseen}: the chain was cut or made anew.")
    return found


def _codes(connection: Connection, found: Verification) -> Iterator[str]:
    rows = connection.execute(select(CodeRow.code, CodeRow.campaign, CodeRow.item))
    for code in sorted({str(row[0]) for row in found.codes ^ set(map(tuple, rows))}):
        yield f"The table of codes and the events disagree about {code}."


def _files(connection: Connection, found: Verification) -> Iterator[str]:
    unseen = dict(found.files)
    query = select(FileRow.sha256, cast(FileRow.content, LargeBinary))
    for sha256, content in connection.execute(query).yield_per(1):
        name = unseen.pop(sha256, None)
        if name is None:
            yield f"No event accounts for the stored file {sha256}."
        elif hashlib.sha256(content).hexdigest() != sha256:
            yield f"The stored file {name} was changed."
    for name in unseen.values():
        yield f"The stored file {name} is missing."


def _standings(connection: Connection, found: Verification) -> Iterator[str]:
    """Where items are. What they are due for enters no figure, and is worked out at each scan."""
    nowhere, unseen = whereabouts_cells(Whereabouts()), dict(found.whereabouts)
    columns = [getattr(StandingRow, name) for name in nowhere]
    query = select(CodeRow.campaign, CodeRow.item, *columns).join(StandingRow)
    for campaign, item, *cells in connection.execute(query):
        body = unseen.pop((campaign, item), None)
        expected = whereabouts_cells(Whereabouts.of(json.loads(body))) if body else nowhere
        if cells != list(expected.values()):
            yield f"The table of standings and the events disagree about {item} of {campaign}."
    for campaign, item in unseen:
        yield f"The table of standings lacks {item} of {campaign}."


def _sqlite(connection: Connection) -> Iterator[str]:
    triggers = connection.exec_driver_sql("SELECT name FROM sqlite_master WHERE type = 'trigger'")
    for guard in sorted(_GUARDS - set(triggers.scalars())):
        yield f"The guard {guard}, which keeps the ledger append-only, was removed."
    # A damaged index would hide events from the queries that use it.
    for line in connection.exec_driver_sql("PRAGMA integrity_check").scalars():
        if line != "ok":
            yield f"SQLite reports: {line}"
