"""The draft that the flows last made of each campaign, in the lab's folder. It can be made anew."""

import hashlib
import re
from collections.abc import Mapping, Sequence
from pathlib import Path

from filelock import FileLock

from .. import __version__
from ..lab.campaigns import StoredCampaign
from ..methods.editions import CURRENT
from ..schemas.writing import write_files

_AS_OF = "as-of.txt"


def keep_draft(
    lab: Path, stored: StoredCampaign, doubts: Sequence[str], files: Mapping[str, bytes]
) -> Path:
    folder = _draft_folder(lab, stored)
    with FileLock(folder.parent / "lock"):
        write_files(folder, {**files, _AS_OF: _version_stamp(stored, doubts)})
    return folder


def current_draft(
    lab: Path, stored: StoredCampaign, doubts: Sequence[str], name: str
) -> bytes | None:
    """Return None if anything has been recorded since, or if the draft printed other doubts."""
    folder = _draft_folder(lab, stored)
    with FileLock(folder.parent / "lock"):
        try:
            is_current = (folder / _AS_OF).read_bytes() == _version_stamp(stored, doubts)
            return (folder / name).read_bytes() if is_current else None
        except FileNotFoundError:
            return None


def _version_stamp(stored: StoredCampaign, doubts: Sequence[str]) -> bytes:
    """Doubts come from the lab's events and from the date, so the campaign's head misses them.

    A draft that an earlier release left must not be served after an upgrade either.
    """
    return "\n".join([stored.head.hash, f"{__version__} {CURRENT.number}", *doubts]).encode()


def file_name_for(campaign: str) -> str:
    return re.sub(r"[^A-Za-z0-9_-]+", "-", campaign).strip("-")[:60] or "campaign"


def _draft_folder(lab: Path, stored: StoredCampaign) -> Path:
    campaign = stored.records.campaign.id
    # Ids that differ only in case or punctuation must not share a folder.
    unique = hashlib.sha256(campaign.encode()).hexdigest()[:8]
    return lab / "drafts" / f"{file_name_for(campaign)}-{unique}"
