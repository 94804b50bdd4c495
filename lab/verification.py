"""Checking the chain, and every other table, stored file and checkpoint against it."""

import hashlib
import json
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from itertools import groupby
from pathlib import Path
from typing import Any

from sqlalchemy import Connection, LargeBinary, cast, select

from ..errors import InputError, LabError
from ..models import ledger
from ..models.database import Database
from ..models.ledger import Event, Head
from ..models.tables import CodeRow, FileRow, KeyRow, OutboxRow, RequestRow, SecretRow, StandingRow
from . import standings
from .act import Act
from .campaigns import replay
from .checkpoints import Checkpoint, read_checkpoints
from .folder import CHECKPOINTS_FILE
from .history import REQUEST
from .signing import LabKey, fingerprint

# A body's keys are sorted, which puts this one first, and spares parsing the rest.
_OF_AN_ACT = f'{{"{REQUEST}":"'
_WITH_A_ROW = frozenset(("code", "file", "password", "pin", "key", "batch", "standings"))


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
    last_event: dict[str | None, int] = field(default_factory=dict)
    # By campaign: as of which event a replay last agreed with its standings, and their digest.
    vouched: dict[str, list[Any]] = field(default_factory=dict)
    # The same, of the finished campaigns that had to be replayed this time.
    replayed: dict[str, list[Any]] = field(default_factory=dict)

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
        self.last_event[event.campaign] = event.seq
        if event.body.startswith(_OF_AN_ACT):
            request = event.body[len(_OF_AN_ACT) : event.body.index('"', len(_OF_AN_ACT))]
            self.requests[request] = self.requests.get(request, (event.seq,))[0], event.seq
            if event.campaign:
                self.live.add(event.campaign)
        if event.kind in _WITH_A_ROW:
            self._expect(event, json.loads(event.body))

    def _expect(self, event: Event, body: dict[str, Any]) -> None:
        if event.kind == "code":
            self.codes.add((body["code"], event.campaign, event.subject))
        elif event.kind == "file":
            self.files[body["sha256"]] = f"{event.subject} of {event.campaign or 'the lab'}"
        elif event.kind == "batch":
            self.batches.add((event.campaign, body["batch"]))
        elif event.kind == "standings":
            self.vouched |= body["digests"]
        elif event.kind == "key":
            change = self.keys.discard if event.verb == "revoked" else self.keys.add
            change((body["digest"], body["purpose"], event.subject))
        else:
            self.secrets[event.subject, event.kind] = body["sha256"]


def verify_lab(
    database: Database, known_hash: str | None = None, checkpoints: Path | None = None
) -> Verification:
    """`known_hash` and `checkpoints` come from elsewhere. Only they show a lab made wholly anew."""
    found, lab = Verification(), database.folder
    # Read first: the ledger may grow meanwhile, but must not fall short of them.
    signed = (
        _checkpoints(lab / CHECKPOINTS_FILE, found) if (lab / CHECKPOINTS_FILE).exists() else []
    )
    found.faults += _signers(lab, signed)
    signed += _checkpoints(checkpoints, found) if checkpoints else []
    unseen = {known_hash, *(checkpoint.head.hash for checkpoint in signed)}
    with ThreadPoolExecutor(1) as beside, database.reading() as connection:
        # SQLite's own check takes seconds, and needs no Python meanwhile.
        damage = beside.submit(_damage, database)
        for event in ledger.all_events(connection):
            found.follow(event)
            unseen.discard(event.hash)
        if ledger.head(connection) != found.head:
            found.faults.append(f"The chain ends at event {found.head.seq}, which is not its head.")
        for check in (_codes, _files, _standings, _requests, _access, _outbox):
            found.faults += check(connection, found)
        found.faults += damage.result()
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
    for sha256, content in connection.execute(query.execution_options(yield_per=1)):
        name = unseen.pop(sha256, None)
        if name is None:
            yield f"No event accounts for the stored file {sha256}."
        elif hashlib.sha256(content).hexdigest() != sha256:
            yield f"The stored file {name} was changed."
    for name in unseen.values():
        yield f"The stored file {name} is missing."


def _standings(connection: Connection, found: Verification) -> Iterator[str]:
    query = select(CodeRow.campaign, StandingRow.__table__).outerjoin_from(StandingRow, CodeRow)
    query = query.order_by(CodeRow.campaign, StandingRow.code).execution_options(yield_per=5000)
    unseen = set(found.live)
    for campaign, some in groupby(connection.execute(query), lambda row: row.campaign):
        rows = [row[1:] for row in some]
        if campaign in unseen:
            unseen.remove(campaign)
            yield from _of_campaign(connection, found, campaign, rows)
        else:
            yield from (f"No event accounts for the standing of {row[0]}." for row in rows)
    for campaign in sorted(unseen):
        yield from _of_campaign(connection, found, campaign, [])


def _of_campaign(
    connection: Connection, found: Verification, campaign: str, rows: list[tuple[Any, ...]]
) -> Iterator[str]:
    """Rows that the chain vouches for need no replay, which takes ten times as long as reading."""
    digest = hashlib.sha256(json.dumps(rows, default=repr).encode()).hexdigest()
    as_found = [found.last_event[campaign], digest]
    if found.vouched.get(campaign) == as_found:
        return
    try:
        stored = replay(connection, campaign)
        expected = {item: standings.row_of(stored, item) for item in stored.codes}
    # With events changed or missing, which is reported already, a replay may fail in any way.
    except Exception:
        if not found.faults:
            raise
        return
    names = StandingRow.__table__.columns.keys()
    held = {row[0]: dict(zip(names, row, strict=True)) for row in rows}
    for item, row in expected.items():
        if held.pop(row["code"], None) != row:
            yield f"The table of standings and the events disagree about {item} of {campaign}."
    yield from (f"No event accounts for the standing of {code}." for code in held)
    if not any(row["task"] for row in expected.values()):
        found.replayed[campaign] = as_found


def vouch_for_standings(act: Act, found: Verification) -> None:
    """Puts into the chain what a verification without faults had to replay, to spare the next."""
    if found.replayed and not found.faults:
        act.write(None, ("standings", "verified"), "lab", {"digests": found.replayed})


def _requests(connection: Connection, found: Verification) -> Iterator[str]:
    unseen = found.requests
    query = select(RequestRow.key, RequestRow.first_event, RequestRow.last_event)
    rows = connection.execute(query.execution_options(yield_per=5000))
    wrong = [key for key, first, last in rows if unseen.pop(key, None) != (first, last)]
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


def _damage(database: Database) -> list[str]:
    with database.reading() as connection:
        removed = database.backend.removed_guards(connection)
        return [
            *(
                f"The guard {name}, which keeps the ledger append-only, was removed."
                for name in removed
            ),
            *database.backend.damage(connection),
        ]
