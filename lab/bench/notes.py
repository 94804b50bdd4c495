"""Notes and photos of an item, and files that are attached to a run."""

import io

from PIL import Image

from ...errors import InputError, NotFoundError
from ...language.translation import tr
from ..act import Act, plain_text
from ..held import Held
from ..storing import keep_file, stored_file
from ..view import View

LARGEST_PHOTO_BYTES = 15 * 2**20
_FORMATS = ("JPEG", "PNG", "WEBP")


def add_note(act: Act, held: Held, text: str | None) -> None:
    if (note := plain_text(text)) is None:
        raise InputError(tr("The note is empty."))
    act.tell(held, ("note", "added"), {"text": note})


def opened_photo(content: bytes) -> Image.Image:
    try:
        photo = Image.open(io.BytesIO(content), formats=_FORMATS)
        # Decodes a JPEG at a fraction of its size, which is enough to know that it is whole.
        photo.draft("RGB", (1600, 1600))
        photo.load()
    except (OSError, ValueError, SyntaxError, Image.DecompressionBombError):
        raise InputError(tr("That is not a whole JPEG, PNG or WebP photo.")) from None
    return photo


def media_type_of(photo: bytes) -> str:
    # Pillow calls a JPEG with several frames, as phones take them, MPO.
    kind = (opened_photo(photo).format or "").replace("MPO", "JPEG")
    return f"image/{kind.lower()}"


def add_photo(act: Act, held: Held, content: bytes, media_type: str) -> None:
    """Kept byte for byte."""
    kept = keep_file(act.connection, content)
    act.write(held.campaign, ("file", "received"), f"photo of {held.name}", kept)
    act.tell(held, ("note", "added"), {"photo": kept["sha256"], "media_type": media_type})


def photo_of(view: View, held: Held, sha256: str) -> tuple[bytes, str]:
    for happening in held.history.happenings:
        if happening.kind == "note" and happening.body.get("photo") == sha256:
            return stored_file(view.connection, sha256), happening.body["media_type"]
    raise NotFoundError(tr("{item} has no such photo.", item=held.name))


def attach(act: Act, campaign: str, run: str, name: str, content: bytes) -> None:
    """Kept byte for byte, and never evaluated."""
    stored, title = act.campaign(campaign), plain_text(name)
    if run not in stored.records.run:
        raise InputError(tr("The campaign has no run {run}.", run=run))
    if not (title and content):
        raise InputError(tr("The file is empty."))
    kept = keep_file(act.connection, content)
    if (earlier := stored.attachments.get((run, title))) is None:
        act.write(campaign, ("file", "received"), title, {**kept, "run": run})
    elif earlier != kept["sha256"]:
        raise InputError(
            tr("{run} has another file named {name}. Rename this one.", run=run, name=title)
        )


def attachment_of(view: View, campaign: str, run: str, name: str) -> bytes:
    if (sha256 := view.campaign(campaign).attachments.get((run, name))) is None:
        raise NotFoundError(tr("There is no such page."))
    return stored_file(view.connection, sha256)
