"""A lab's own files: sheets, logs and attachments. Each is a name, and its bytes in Base64."""

import hashlib
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal

from fastapi import APIRouter, Response
from pydantic import Base64Bytes, Field

from ...errors import InputError
from ...lab import logs
from ...lab.bench import notes
from ...language.translation import tr
from ...schemas.files.habits import DateOrder
from ...schemas.files.reading import Reading
from ...schemas.own.roles import Mapping, Role
from ...schemas.own.sheet import OwnSheet, find_weighings
from ...schemas.tables import MAX_ID_LENGTH
from ..callers import Caller, Reader, Worker
from .bodies import Body, Done, as_file, done

if TYPE_CHECKING:
    from ...schemas.own.importing import Imported

router = APIRouter(tags=["imports"])


class File(Body):
    name: str = Field(min_length=1, max_length=200, pattern=r"^[^\x00-\x1f]+$")
    content: Base64Bytes


class Settling(Body):
    date_order: DateOrder | Literal[""] = ""
    decimal_mark: Literal["point", "comma", ""] = ""


class Sheets(Settling):
    file: File
    volume_files: list[File] = Field([], max_length=10)
    sheet: str = ""
    unit: Literal["mg", "g", "ug", ""] = ""
    columns: dict[str, Role] = Field({}, description="What a column is, by its heading.")
    volumes: dict[str, Role] = Field({}, description="The same for `volume_files`.")


class Import(Sheets):
    id: str = Field("", max_length=MAX_ID_LENGTH, description="Without it, the file's name.")
    method: str = "plain"


class Logs(Settling):
    files: list[File] = Field(min_length=1, max_length=50)
    channels: dict[str, str] = Field({}, description="A channel's name, by quantity.")


class Attachments(Body):
    run: str
    files: list[File] = Field(min_length=1, max_length=50)


@dataclass(frozen=True)
class Stored:
    campaign: str


def _file_loader(files: list[File], mapping: Mapping) -> Reading:
    by_name = {file.name: file.content for file in files}
    if any(by_name[file.name] != file.content for file in files):
        raise InputError(tr("Two of the files have the same name. Rename one."))
    return Reading(mapping, files=by_name)


def _given_options(body: Body) -> dict[str, Any]:
    return {k: v for k, v in body.model_dump(include=set(Mapping.model_fields)).items() if v}


def headings_key(sheet: OwnSheet) -> str:
    headings = sheet.layout.sheet.headings if sheet.layout else []
    return hashlib.sha256(repr(headings).encode()).hexdigest()[:16]


def reading_of(caller: Caller, body: Sheets) -> tuple[Reading, Mapping]:
    """What the body leaves open is as it was when a sheet with these headings was last imported."""
    given = Mapping(**_given_options(body))
    layout = find_weighings(body.file.name, given, _file_loader([body.file], given))
    with caller.looking() as view:
        saved = view.register.mappings.get(headings_key(OwnSheet(layout)), {})
    roles = {key: {**saved.get(key, {}), **getattr(body, key)} for key in ("columns", "volumes")}
    mapping = Mapping(**{**saved, **_given_options(body), **roles})
    return _file_loader([body.file, *body.volume_files], mapping), mapping


def made_of(caller: Caller, body: Import, loader: Reading, mapping: Mapping) -> "Imported":
    from ...schemas.own.importing import campaign_called, imported

    with caller.looking() as view:
        settings = view.register.settings
    name = body.id.strip() or body.file.name.rsplit(".", 1)[0][:MAX_ID_LENGTH]
    campaign = campaign_called(name, body.method, settings.timezone)
    lab = campaign.lab.model_copy(update={"name": settings.name, "address": settings.address})
    campaign = campaign.model_copy(update={"language": settings.language, "lab": lab})
    return imported(list(loader.files), mapping, campaign, loader)


@router.post("/inspections")
def inspect(caller: Worker, body: Sheets) -> dict[str, Any]:
    """As `dustledger inspect --json`. It stores nothing."""
    from ...schemas import inspection

    loader, mapping = reading_of(caller, body)
    return inspection.inspect(body.file.name, mapping, loader).found


@router.post("/imports")
def import_sheet(caller: Worker, body: Import) -> Stored:
    """If the lab has this file already, it stores nothing, and names the campaign that holds it."""
    from ...lab.imports import store_import

    loader, mapping = reading_of(caller, body)
    result = made_of(caller, body, loader, mapping)
    with caller.looking() as view:
        now = view.now
    campaign, is_new = store_import(caller.lab.database, result, caller.who.name, None, now)
    if is_new:
        # The next sheet may be of another year, and its dates may be written otherwise.
        used = result.own.mapping(mapping).model_dump(include={"columns", "volumes", "unit"})
        with caller.acting() as work:
            if work.register.mappings.get(key := headings_key(result.own)) != used:
                work.write(None, ("mapping", "recorded"), key, {"mapping": used})
    return Stored(campaign)


@router.post("/logs/{campaign:path}")
def read_logs(caller: Worker, campaign: str, body: Logs) -> Done:
    """Gives each run its means from flue-gas logs. A value that a person entered stays."""
    from ...schemas.logs.filling import means_in

    with caller.looking() as view:
        records = view.campaign(campaign).records
    channels = {quantity: channel for quantity, channel in body.channels.items() if channel}
    loader = _file_loader(body.files, Mapping(**_given_options(body) | {"channels": channels}))
    if not (means := means_in(loader, records)):
        raise InputError(tr("The log has no reading between any run’s start and end."))
    with caller.acting() as work:
        logs.record_means(work, campaign, means, loader.files)
    return done(work)


@router.post("/attachments/{campaign:path}")
def attach(caller: Worker, campaign: str, body: Attachments) -> Done:
    """Keeps files with a run, such as a particle counter's. They are not evaluated."""
    with caller.acting() as work:
        for file in body.files:
            notes.attach(work, campaign, body.run, file.name, file.content)
    return done(work)


@router.get("/attachments/{campaign:path}")
def attachment(caller: Reader, campaign: str, run: str, name: str) -> Response:
    with caller.looking() as view:
        content = notes.attachment_of(view, campaign, run, name)
    return as_file(content, name.rpartition("/")[2], "application/octet-stream")
