"""Back up a whole lab into one file, and restore a lab from such a file."""

import json
import os
import shutil
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from datetime import datetime
from pathlib import Path
from tempfile import TemporaryDirectory

from filelock import FileLock, Timeout

from ... import __version__
from ...errors import InputError, LabError
from ...exports.atomic_write import check_writable, open_private
from ...models import ledger
from ...models.copying import copy_to_file
from ...models.database import Database, is_lab, make_lab_folder
from ...models.gitignore import escape_pattern, ignore_in_git
from ...models.site import SITE_FILE, read_site
from ...models.sqlite import FILE_NAME
from ..file_names import ALERTS_FILE, CHECKPOINTS_FILE, KEY_FILE, SERVE_LOCK
from .checkpoints import write_checkpoint
from .verification import Verification, verify_lab

_COMPANION_FILES = (CHECKPOINTS_FILE, KEY_FILE, ALERTS_FILE)
_LEDGER_FILES = (FILE_NAME, f"{FILE_NAME}-wal", f"{FILE_NAME}-shm")
_MANIFEST = "backup.json"
# A restore moves these aside, so that they are not mistaken for the restored lab's files.
_REPLACED = (*_LEDGER_FILES, *_COMPANION_FILES, "prefect", "drafts")


class DamagedBackupError(LabError):
    """The backup was written, but it fails verification."""

    def __init__(self, file: Path, faults: list[str]) -> None:
        self.faults = faults
        heading = (
            f"{file} was written, but it FAILED verification, and `restore` will refuse it. "
            f"Keep it, and keep your older backups."
        )
        super().__init__("\n  ".join([heading, *faults]))


def back_up(
    database: Database, file: Path, now: datetime, series_pattern: str | None = None
) -> ledger.Head:
    """Write a snapshot of the lab, check that `restore` would accept it, and return its head.

    A damaged lab is written all the same, since the file may be all that is left of it.
    `series_pattern` matches a whole series of backup files, which git is told to ignore.
    """
    check_writable(file.parent)
    if file.exists():
        raise InputError(f"{file} exists. Name a new file, so that no backup is lost.")
    file.parent.mkdir(parents=True, exist_ok=True)
    pattern = series_pattern or escape_pattern(file.name)
    ignore_in_git(file.parent, (pattern, ".backup-*", ".restore-*"))
    # A lost key or a damaged ledger is reported by the verification below.
    with suppress(LabError):
        write_checkpoint(database, now)
    _write_archive(database, file, now)
    try:
        with unpack_backup(file, file.parent) as (_, verification):
            faults = verification.faults
    except (InputError, LabError) as failure:
        faults = [str(failure)]
    if faults:
        raise DamagedBackupError(file, faults)
    return verification.head


def _write_archive(database: Database, file: Path, now: datetime) -> None:
    lab = database.folder
    # These are read before the ledger is copied, so that no checkpoint is newer than the copy.
    files = {name: (lab / name).read_bytes() for name in _COMPANION_FILES if (lab / name).exists()}
    with TemporaryDirectory(dir=file.parent, prefix=".backup-") as folder:
        copy, part = Path(folder) / FILE_NAME, Path(folder) / "part"
        copy_to_file(database.backend, copy)
        head = ledger.Head(0, "")
        with suppress(InputError, LabError), Database(Path(folder)).reading() as connection:
            head = ledger.head(connection) or head
        manifest = {"version": __version__, "time": now.isoformat(), **head._asdict()}
        files[_MANIFEST] = json.dumps(manifest).encode()
        with open_private(part) as stream:
            with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
                archive.write(copy, FILE_NAME)
                for name, content in files.items():
                    archive.writestr(name, content)
            stream.flush()
            os.fsync(stream.fileno())
        part.replace(file)


@contextmanager
def unpack_backup(file: Path, parent: Path) -> Iterator[tuple[Path, Verification]]:
    """Unpack a backup into a temporary folder, and yield that folder and its verification."""
    with TemporaryDirectory(dir=parent, prefix=".restore-") as name:
        folder = Path(name)
        try:
            with zipfile.ZipFile(file) as archive:
                last_hash = json.loads(archive.read(_MANIFEST))["hash"]
                for member in (FILE_NAME, *set(_COMPANION_FILES) & set(archive.namelist())):
                    with archive.open(member) as source, open_private(folder / member) as target:
                        shutil.copyfileobj(source, target)
        except (FileNotFoundError, IsADirectoryError):
            raise InputError(f"There is no file {file}.") from None
        except (zipfile.BadZipFile, zlib.error, KeyError, ValueError, EOFError) as error:
            raise InputError(f"{file} is not a complete backup of a lab: {error}.") from None
        known_hash = None if last_hash == ledger.NO_HASH else last_hash
        yield folder, verify_lab(Database(folder), known_hash)


def hold_serve_lock(lab: Path) -> AbstractContextManager[object]:
    """Take the lock that `serve` needs, or raise InputError if the lab is being served."""
    try:
        return FileLock(lab / SERVE_LOCK).acquire(timeout=0)
    except Timeout:
        raise InputError(f"{lab} is being served. Stop `dustledger serve` first.") from None


def restore(file: Path, lab: Path, force: bool, now: datetime) -> tuple[ledger.Head, Path | None]:
    """Restore a verified backup. Return its head, and the folder of any lab that it replaced."""
    check_writable(lab)
    if is_lab(lab) and not force:
        raise InputError(f"{lab} holds a lab. Use --force to move it aside. Nothing is deleted.")
    make_lab_folder(lab)
    with hold_serve_lock(lab), unpack_backup(file, lab) as (folder, verification):
        if verification.faults:
            raise LabError("\n  ".join(["The backup FAILED verification:", *verification.faults]))
        # A backup is a SQLite ledger, so a PostgreSQL database is left intact but no longer used.
        replaced = (*_REPLACED, SITE_FILE) if read_site(lab).database else _REPLACED
        existing = [lab / name for name in replaced if (lab / name).exists()]
        aside = lab / f"replaced-{now:%Y-%m-%d-%H%M%S}"
        if existing:
            aside.mkdir()
        for path in existing:
            path.rename(aside / path.name)
        # The ledger comes last, because the folder counts as a lab once the ledger is there.
        for name in (*_COMPANION_FILES, FILE_NAME):
            if (folder / name).exists():
                (folder / name).rename(lab / name)
    return verification.head, aside if existing else None
