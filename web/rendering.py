"""This module renders the page templates, and defines the functions that they may call."""

from functools import cache
from pathlib import Path
from typing import Any
from urllib.parse import quote

from fastapi import Request
from fastapi.responses import HTMLResponse
from jinja2 import Environment

from ..lab.equipment.fitness import never_calibrated, unfit
from ..lab.equipment.kinds import thing_name
from ..lab.history import GONE
from ..lab.roles import ROLE_NAMES
from ..lab.view import View
from ..lab.views.finding import PAGE
from ..lab.wording import keep_date, task_name, what_is_next, where_it_is
from ..labels.label import QR_MODULES, qr_path
from ..language.figures import as_recorded, fixed, places_for
from ..language.phrases import capitalised, celsius, day, moment, span
from ..methods.wording import count_of_items, kind_name, lifecycle_name, step_name, what_it_is
from ..printing.pdf import templates_in
from ..station.commands import CARDS
from . import fields


@cache
def _templates() -> Environment:
    templates = templates_in(Path(__file__).parent / "templates")
    helpers = (
        *(fixed, places_for, as_recorded, celsius, day, span, keep_date, count_of_items, qr_path),
        *(kind_name, step_name, lifecycle_name, task_name, thing_name),
        *(what_it_is, what_is_next, where_it_is),
        *(unfit, never_calibrated),
    )
    templates.globals.update({helper.__name__: helper for helper in helpers})
    templates.globals.update(GONE=GONE, PAGE=PAGE, QR_MODULES=QR_MODULES)
    templates.globals.update(fields=fields, CARDS=CARDS, ROLE_NAMES=ROLE_NAMES)
    templates.filters.update(capitalised=capitalised, in_url=lambda text: quote(text, safe=""))
    return templates


def page(request: Request, view: View, name: str, **values: Any) -> HTMLResponse:
    """Render a template with these values, and with the user, the view and the lab's settings."""
    key, settings = getattr(request.state, "key", None), view.register.settings
    template = _templates().get_template(name)
    html = template.render(
        user=key.account if key and not key.locked else None,
        key=key,
        path=request.url.path,
        view=view,
        settings=settings,
        when=lambda time: moment(time, settings.zone) if time else "",
        seconds_to=lambda time: int((time - view.now).total_seconds()),
        **values,
    )
    return HTMLResponse(html)


def refusal_page(request: Request, status: int, message: str) -> HTMLResponse:
    """Render the page that shows an error message."""
    with request.app.state.lab.looking() as view:
        return HTMLResponse(page(request, view, "refusal.html", message=message).body, status)
