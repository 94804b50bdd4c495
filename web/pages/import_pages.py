"""The page that imports a lab's own sheet, and its preview."""

from fastapi import APIRouter, Request, Response

from ...errors import InputError
from ...methods.catalog import method_titles
from ...schemas.files.reading import Reading
from ...schemas.own.roles import ROLES
from ...schemas.own.sheet import read_own_sheet
from ..api.imports import Import, made_of, reading_of
from ..callers import Worker
from ..rendering import page

router = APIRouter()


@router.get("/import")
def import_page(caller: Worker, request: Request) -> Response:
    methods = {"plain": "", **method_titles()}
    with caller.looking() as view:
        return page(request, view, "import.html", methods=methods)


@router.post("/import/preview")
def preview(caller: Worker, request: Request, body: Import) -> Response:
    """Where the sheet is refused, its columns are still shown, to be put right."""
    from ...schemas.inspection import about_sheet

    reading, mapping = reading_of(caller, body)
    try:
        made = made_of(caller, body, reading, mapping)
        own, found, faults = made.own, about_sheet(made.own, made.folder.records, reading), []
    except InputError as refusal:
        first, *others = reading.files
        with caller.looking() as view:
            zone = view.register.settings.zone
        own = read_own_sheet(first, others, mapping, zone, Reading(mapping, files=reading.files))
        found, faults = None, [*map(str, refusal.problems)] or [str(refusal)]
    layouts = [("columns", own.layout), *(("volumes", layout) for layout in own.volumes)]
    values = {"found": found, "faults": faults, "layouts": [pair for pair in layouts if pair[1]]}
    with caller.looking() as view:
        return page(request, view, "import_preview.html", roles=ROLES, **values)
