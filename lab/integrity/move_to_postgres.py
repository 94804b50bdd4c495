"""Move a lab from SQLite to PostgreSQL. An interrupted move can simply be run again."""

from dataclasses import asdict, replace
from pathlib import Path

import tomli_w
from sqlalchemy import NullPool

from ...errors import InputError, LabError
from ...exports.atomic_write import write_files
from ...models import formats, ledger
from ...models.backend import transaction
from ...models.copying import copy_rows
from ...models.database import FOUNDED_HERE, Database
from ...models.postgres import Postgres
from ...models.site import DATABASE_URL, SITE_FILE, Site, is_database_url, read_site
from ...models.sqlite import FILE_NAME
from .backup import hold_serve_lock
from .signing import LabKey
from .verification import Verification, verify_lab

OLD_LEDGER_FOLDER = "before-the-move"
# This marks an interrupted move. A restored copy lacks it, and so cannot join the live lab.
_MOVE_MARKER = "move-begun"
# This trigger stops a command that still has the old file open from writing to it.
_BLOCK_WRITES = (
    "CREATE TRIGGER IF NOT EXISTS events_moved BEFORE INSERT ON events "
    "BEGIN SELECT RAISE(ABORT, 'this ledger has moved to PostgreSQL'); END"
)


def move_to_postgres(lab: Path, url: str) -> ledger.Head:
    """Verify the lab, copy it into an empty database, verify the copy, and return its head."""
    if not is_database_url(url):
        raise InputError(f"--to takes {DATABASE_URL}.")
    site = replace(read_site(lab), database=url)
    if read_site(lab).database and not (lab / FILE_NAME).exists():
        raise InputError(f"{lab} is in PostgreSQL already.")
    if read_site(lab) == site:
        _write_site(lab, replace(site, database=None))
    source, target = Database(lab), Postgres(url, poolclass=NullPool)
    with hold_serve_lock(lab):
        LabKey(lab)
        with source.writing() as original, transaction(target, target.begin_writing) as copy:
            head = _require_intact(verify_lab(source), "The lab", "It was not moved.")
            if formats.format_of(copy) is None:
                (lab / _MOVE_MARKER).touch()
                copy_rows(original, copy)
                copy.exec_driver_sql("ANALYZE")
            elif not (lab / _MOVE_MARKER).exists() or ledger.head(copy) != head:
                raise InputError(f"{target.name} holds a ledger already. Name an empty database.")
            copy.commit()
            original.exec_driver_sql(_BLOCK_WRITES)
        (lab / FOUNDED_HERE).touch()
        _write_site(lab, site)
        (lab / OLD_LEDGER_FOLDER).mkdir(exist_ok=True, mode=0o700)
        # The ledger file goes last, because the move counts as unfinished while it is there.
        for path in sorted(lab.glob(f"{FILE_NAME}*"), reverse=True):
            path.replace(lab / OLD_LEDGER_FOLDER / path.name)
        (lab / _MOVE_MARKER).unlink()
    result = verify_lab(Database(lab), head.hash if head.seq else None)
    return _require_intact(result, "The copy", f"The original is in {lab / OLD_LEDGER_FOLDER}.")


def _write_site(lab: Path, site: Site) -> None:
    settings = {key: value for key, value in asdict(site).items() if value is not None}
    write_files(lab, {SITE_FILE: tomli_w.dumps(settings).encode()}, private=True)


def _require_intact(result: Verification, subject: str, outcome: str) -> ledger.Head:
    if result.faults:
        raise LabError("\n  ".join([f"{subject} FAILED verification. {outcome}", *result.faults]))
    return result.head
