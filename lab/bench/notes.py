"""Store notes and photos of an item, and files that are attached to a run."""

import io

from PIL import Image

from ...errors import InputError, NotFoundError
from ...language.translation import tr
from ..state.files_and_codes import load_file, store_file
from ..state.tracked_item import TrackedItem
from ..state.unit_of_work import UnitOfWork, clean_text
from ..state.view import LabView

MAX_PHOTO_BYTES = 15 * 2**20
_FORMATS = ("JPEG", "PNG", "WEBP")


def add_note(work: UnitOfWork, tracked: TrackedItem, text: str | None) -> None:
    """Add a text note to an item."""
    if (note := clean_text(text)) is None:
        raise InputError(tr("The note is empty."))
    work.append_item_event(tracked, ("note", "added"), {"text": note})


def open_photo(content: bytes) -> Image.Image:
    """Decode a photo, or raise InputError unless it is a complete JPEG, PNG or WebP."""
    try:
        photo = Image.open(io.BytesIO(content), formats=_FORMATS)
        # Decoding a JPEG at a fraction of its size is enough to show that it is complete.
        photo.draft("RGB", (1600, 1600))
        photo.load()
    except (OSError, ValueError, SyntaxError, Image.DecompressionBombError):
        raise InputError(tr("That is not a whole JPEG, PNG or WebP photo.")) from None
    return photo


def media_type_of(photo: bytes) -> str:
    """Return a photo's media type, such as image/jpeg."""
    # Pillow reports a JPEG with several frames, which phones often take, as MPO.
    image_format = (open_photo(photo).format or "").replace("MPO", "JPEG")
    return f"image/{image_format.lower()}"


def add_photo(work: UnitOfWork, tracked: TrackedItem, content: bytes, media_type: str) -> None:
    """Store a photo of an item, byte for byte."""
    file_body = store_file(work.connection, content)
    work.write(tracked.campaign, ("file", "received"), f"photo of {tracked.name}", file_body)
    note = {"photo": file_body["sha256"], "media_type": media_type}
    work.append_item_event(tracked, ("note", "added"), note)


def load_photo(view: LabView, tracked: TrackedItem, sha256: str) -> tuple[bytes, str]:
    """Return the content and media type of one of an item's photos."""
    for event in tracked.history.events:
        if event.kind == "note" and event.body.get("photo") == sha256:
            return load_file(view.connection, sha256), event.body["media_type"]
    raise NotFoundError(tr("{item} has no such photo.", item=tracked.name))


def attach(work: UnitOfWork, campaign: str, run: str, name: str, content: bytes) -> None:
    """Attach a file to a run. The file is stored byte for byte, and never evaluated."""
    stored, title = work.campaign(campaign), clean_text(name)
    if run not in stored.records.run:
        raise InputError(tr("The campaign has no run {run}.", run=run))
    if not (title and content):
        raise InputError(tr("The file is empty."))
    file_body = store_file(work.connection, content)
    if (earlier := stored.attachments.get((run, title))) is None:
        work.write(campaign, ("file", "received"), title, {**file_body, "run": run})
    elif earlier != file_body["sha256"]:
        message = tr("{run} has another file named {name}. Rename this one.", run=run, name=title)
        raise InputError(message)


def load_attachment(view: LabView, campaign: str, run: str, name: str) -> bytes:
    """Return the content of a file that is attached to a run."""
    if (sha256 := view.campaign(campaign).attachments.get((run, name))) is None:
        raise NotFoundError(tr("There is no such page."))
    return load_file(view.connection, sha256)
