"""Checking the chain, and every other table, stored file and checkpoint against it."""

import hashlib
import json
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from sqlalchemy import Connection, LargeBinary, cast, select

from ..errors import InputError, LabError
from ..models import ledger
from ..models.database import Database
from ..models.ledger import Event, Head
from ..models.tables import CodeRow, FileRow, KeyRow, OutboxRow, RequestRow, SecretRow, StandingRow
from . import standings
from .campaigns import replay
from .checkpoints import Checkpoint, read_checkpoints
from .folder import CHECKPOINTS_FILE
from .history import REQUEST
from .signing import LabKey, fingerprint

_GUARDS = {"events_no_update", "events_no_delete", "events_only_append"}
# A body's keys are sorted, which puts this one first, and spares parsing the rest.
_OF_AN_ACT = f'{{"{REQUEST}":"'


@dataclass
class Verification:
    """What the events say that the lab must hold, and where it does not."""

    head: Head = field(default=Head(0, ledger.NO_HASH))
    faults: list[str] = field(default_factory=list)
    checkpoints: int = 0
    codes: set[tuple[Any, ...]] = field(default_factory=set)
    files: dict[str, str] = field(default_factory=dict)
    requests: dict[str, tuple[int, int]] = field(default_factory=dict)
    secrets: dict[tuple[str, str], str] = field(default_factory=dict)
    keys: set[tuple[Any, ...]] = field(default_factory=set)
    batches: set[tuple[Any, ...]] = field(default_factory=set)
    live: set[str] = field(default_factory=set)

    def follow(self, event: Event) -> None:
        if event.seq != self.head.seq + 1:
            self.faults.append(f"Events are missing between {self.head.seq} and {event.seq}.")
        elif event.previous_hash != self.head.hash:
            self.faults.append(f"Event {event.seq} does not follow from the event before it.")
        self.head = Head(event.seq, event.hash)
        if event.hash != event.computed_hash():
            what = f"{event.kind} {event.subject!r} of campaign {event.campaign!r}"
            self.faults.append(f"Event {event.seq} ({what}) was changed.")
            return
        if event.body.startswith(_OF_AN_ACT):
            request = event.body[len(_OF_AN_ACT) :].partition('"')[0]
            self.requests[request] = self.requests.get(request, (event.seq,))[0], event.seq
            self.live.update(filter(None, [event.campaign]))
        if event.kind in ("code", "file", "password", "pin", "key", "batch"):
            self._expect(event, json.loads(event.body))

    def _expect(self, event: Event, body: dict[str, Any]) -> None:
        if event.kind == "code":
            self.codes.add((body["code"], event.campaign, event.subject))
        elif event.kind == "file":
            self.files[body["sha256"]] = f"{event.subject} of {event.campaign or 'the lab'}"
        elif event.kind == "batch":
            self.batches.add((event.campaign, body["batch"]))
        elif event.kind == "key":
            change = self.keys.discard if event.verb == "revoked" else self.keys.add
            change((body["digest"], body["purpose"], event.subject))
        else:
            self.secrets[event.subject, event.kind] = body["sha256"]


def verify_lab(
    database: Database, known_hash: str | None = None, checkpoints: Path | None = None
) -> Verification:
    """`known_hash` and `checkpoints` come from elsewhere. Only they show a lab made wholly anew."""
    found, lab = Verification(), database.path.parent
    # Read first: the ledger may grow meanwhile, but must not fall short of them.
    signed = (
        _checkpoints(lab / CHECKPOINTS_FILE, found) if (lab / CHECKPOINTS_FILE).exists() else []
    )
    found.faults += _signers(lab, signed)
    signed += _checkpoints(checkpoints, found) if checkpoints else []
    unseen = {known_hash, *(checkpoint.head.hash for checkpoint in signed)}
    with database.reading() as connection:
        for event in ledger.all_events(connection):
            found.follow(event)
            unseen.discard(event.hash)
        if ledger.head(connection) != found.head:
            found.faults.append(f"The chain ends at event {found.head.seq}, which is not its head.")
        for check in (_codes, _files, _standings, _requests, _access, _outbox, _sqlite):
            found.faults += check(connection, found)
    if known_hash and known_hash in unseen:
        found.faults.append(f"No event has the hash {known_hash}: the chain was cut or made anew.")
    if missed := next((one for one in signed if one.head.hash in unseen), None):
        cut = missed.head.seq > found.head.seq
        how = f"the chain ends at event {found.head.seq}" if cut else "that event is another now"
        found.faults.append(
            f"The checkpoint of {missed.time} has event {missed.head.seq}, but {how}."
        )
    found.checkpoints = len(signed)
    return found


def _checkpoints(path: Path, found: Verification) -> list[Checkpoint]:
    try:
        sound, forged = read_checkpoints(path)
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from None
    found.faults += [f"Line {number} of {path.name} is no sound checkpoint." for number in forged]
    return sound


def _signers(lab: Path, signed: list[Checkpoint]) -> Iterator[str]:
    try:
        for public in {one.public_key for one in signed} - {LabKey(lab).public} if signed else ():
            yield f"Checkpoints were signed by {fingerprint(public)}, which is not the lab's key."
    except LabError as failure:
        yield str(failure)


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
    rows = {
        row["code"]: dict(row)
        for row in connection.execute(select(StandingRow.__table__)).mappings()
    }
    for campaign in sorted(found.live):
        try:
            stored = replay(connection, campaign)
            expected = {item: standings.row_of(stored, item) for item in stored.codes}
        # With events changed or missing, which is reported already, a replay may fail in any way.
        except Exception:
            if not found.faults:
                raise
            return
        for item, row in expected.items():
            if rows.pop(row["code"], None) != row:
                yield f"The table of standings and the events disagree about {item} of {campaign}."
    for code in rows:
        yield f"No event accounts for the standing of {code}."


def _requests(connection: Connection, found: Verification) -> Iterator[str]:
    unseen = dict(found.requests)
    query = select(RequestRow.key, RequestRow.first_event, RequestRow.last_event)
    wrong = [
        key for key, *span in connection.execute(query) if unseen.pop(key, None) != tuple(span)
    ]
    for key in (*wrong, *unseen):
        yield f"The table of requests and the events disagree about {key}."


def _access(connection: Connection, found: Verification) -> Iterator[str]:
    rows = connection.execute(select(SecretRow.account, SecretRow.purpose, SecretRow.hash))
    held = {(a, purpose): hashlib.sha256(str(h).encode()).hexdigest() for a, purpose, h in rows}
    for (account, purpose), _ in sorted(dict(held.items() ^ found.secrets.items()).items()):
        yield f"The table of secrets and the events disagree about the {purpose} of {account}."
    # An invitation belongs to no account yet, and a session may end without an event.
    keys = select(KeyRow.digest, KeyRow.purpose, KeyRow.account).where(
        KeyRow.purpose != "invitation"
    )
    for _, purpose, account in sorted(set(map(tuple, connection.execute(keys))) - found.keys):
        yield f"No event accounts for a key ({purpose}) of {account} in the table of keys."


def _outbox(connection: Connection, found: Verification) -> Iterator[str]:
    rows = connection.execute(select(OutboxRow.campaign, OutboxRow.batch, OutboxRow.event))
    for campaign, batch, event in rows:
        if (campaign, batch) not in found.batches or event not in range(found.head.seq + 1):
            yield f"The outbox and the events disagree about {batch} of {campaign}."


def _sqlite(connection: Connection, found: Verification) -> Iterator[str]:
    triggers = connection.exec_driver_sql("SELECT name FROM sqlite_master WHERE type = 'trigger'")
    for guard in sorted(_GUARDS - set(triggers.scalars())):
        yield f"The guard {guard}, which keeps the ledger append-only, was removed."
    # A damaged index would hide events from the queries that use it.
    for line in connection.exec_driver_sql("PRAGMA integrity_check").scalars():
        if line != "ok":
            yield f"SQLite reports: {line}"
