"""Write and read signed checkpoints, which reveal a ledger whose last events were cut off.

They are kept outside the database. Each is one line: the event, its hash, the time, the public key,
and the signature of all that.
"""

import os
import re
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from filelock import FileLock

from ...models import ledger
from ...models.database import Database
from ...models.ledger import Head
from ..file_names import CHECKPOINTS_FILE, SIGNING_LOCK
from .signing import LabKey, is_valid_signature

_LINE = re.compile(r"((\d+) ([0-9a-f]{64}) (\S+) ([0-9a-f]{64})) ([0-9a-f]{128})")
_TAIL_BYTES = 400


@dataclass(frozen=True)
class Checkpoint:
    """A checkpoint is a signed note of the ledger's last event at a given time."""

    head: Head
    time: str
    public_key: str


def write_checkpoint(database: Database, now: datetime) -> None:
    """Append a checkpoint of the ledger's head, unless the last one has the same head."""
    lab = database.folder
    with database.reading() as connection:
        head = ledger.head(connection)
    if head is None or not head.seq:
        return
    key = LabKey(lab)
    statement = f"{head.seq} {head.hash} {now.isoformat(timespec='seconds')} {key.public}"
    with FileLock(lab / SIGNING_LOCK), (lab / CHECKPOINTS_FILE).open("a+b") as file:
        size = file.seek(0, os.SEEK_END)
        file.seek(max(0, size - _TAIL_BYTES))
        tail = file.read()
        if head.hash.encode() not in tail or not tail.endswith(b"\n"):
            # A power cut may have left half a line, which is dropped.
            file.truncate(size - len(tail.rpartition(b"\n")[2]))
            file.write(f"{statement} {key.sign(statement.encode())}\n".encode())
            file.flush()
            os.fsync(file.fileno())


def read_checkpoints(path: Path) -> tuple[list[Checkpoint], list[int]]:
    """Return the valid checkpoints, and the numbers of the invalid lines.

    An unfinished last line is ignored.
    """
    valid, invalid = [], []
    for number, line in enumerate(path.read_bytes().decode("latin-1").split("\n")[:-1], 1):
        match = _LINE.fullmatch(line.removesuffix("\r"))
        if match and is_valid_signature(match[1].encode("latin-1"), match[5], match[6]):
            valid.append(Checkpoint(Head(int(match[2]), match[3]), match[4], match[5]))
        else:
            invalid.append(number)
    return valid, invalid
