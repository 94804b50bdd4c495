"""Writing files so that none is ever seen half written, and none of a user's is overwritten."""

import os
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from ..errors import InputError

_BINARY = getattr(os, "O_BINARY", 0)


def check_writable(folder: Path) -> None:
    nearest = next(path for path in (folder, *folder.resolve().parents) if path.exists())
    if not nearest.is_dir():
        raise InputError(f"{nearest} is a file, where a folder is needed.")
    if not os.access(nearest, os.W_OK | os.X_OK):
        raise InputError(f"There is no permission to write in {nearest}.")


def open_private(path: Path) -> BinaryIO:
    """A new file that only its owner can read."""
    path.unlink(missing_ok=True)
    return os.fdopen(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL | _BINARY, 0o600), "wb")


def write_files(folder: Path, files: Mapping[str, bytes], private: bool = False) -> None:
    """Write all under other names first, so that a full disk leaves the old set as it was."""
    parts = {name: (folder / name).with_name(f".{Path(name).name}.part") for name in files}
    for parent in {part.parent for part in parts.values()}:
        parent.mkdir(parents=True, exist_ok=True)
    try:
        for name, part in parts.items():
            with open_private(part) if private else part.open("wb") as file:
                file.write(files[name])
                file.flush()
                os.fsync(file.fileno())
        for name, part in parts.items():
            part.replace(folder / name)
    finally:
        for part in parts.values():
            part.unlink(missing_ok=True)


@contextmanager
def file_writer(path: Path) -> Iterator[Callable[[bytes], None]]:
    """Gives the function that writes one file, once it is clear that it can be written."""
    check_writable(path.parent)
    if path.is_dir():
        raise InputError(f"{path} is a folder, where a file is needed.")
    yield lambda content: write_files(path.parent, {path.name: content})


def holds_just(folder: Path, files: Mapping[str, bytes]) -> bool:
    """Whether it has each of these files, as it is."""
    paths = {folder / name: content for name, content in files.items()}
    return all(path.is_file() and path.read_bytes() == content for path, content in paths.items())


def check_new_folder(folder: Path) -> None:
    check_writable(folder)
    if folder.exists() and any(folder.iterdir()):
        raise InputError(f"{folder} is not empty. Name a new folder, so that nothing is lost.")


def write_new_folder(folder: Path, files: Mapping[str, bytes]) -> None:
    check_new_folder(folder)
    # Without campaign.toml it is no campaign, so one cut short cannot be taken for the whole.
    write_files(folder, dict(sorted(files.items(), key=lambda file: file[0] == "campaign.toml")))
