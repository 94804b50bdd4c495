"""This module serves the page that imports a lab's own sheet, and its preview."""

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
    """Show the form that uploads a weighing sheet."""
    methods = {"plain": "", **method_titles()}
    with caller.looking() as view:
        return page(request, view, "import.html", methods=methods)


@router.post("/import/preview")
def preview(caller: Worker, request: Request, body: Import) -> Response:
    """Show what would be imported. A refused sheet still shows its columns, to be corrected."""
    from ...schemas.inspection import about_sheet

    loader, mapping = reading_of(caller, body)
    try:
        result = made_of(caller, body, loader, mapping)
        sheet, faults = result.own, []
        summary = about_sheet(sheet, result.folder.records, loader)
    except InputError as refusal:
        first, *others = loader.files
        with caller.looking() as view:
            zone = view.register.settings.zone
        sheet = read_own_sheet(first, others, mapping, zone, Reading(mapping, files=loader.files))
        summary, faults = None, [*map(str, refusal.problems)] or [str(refusal)]
    layouts = [("columns", sheet.layout), *(("volumes", layout) for layout in sheet.volumes)]
    values = {"summary": summary, "faults": faults, "layouts": [p for p in layouts if p[1]]}
    with caller.looking() as view:
        return page(request, view, "import_preview.html", roles=ROLES, **values)
