"""This module turns errors into responses: JSON for a program, and a page for a person."""

from collections.abc import Iterable
from datetime import datetime

from fastapi import FastAPI, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse, Response
from pydantic import BaseModel
from starlette.exceptions import HTTPException

from ..errors import InputError, LabError, NotAllowedError, NotFoundError, StepRefusedError
from ..lab.state.lab import AlreadyStoredError
from ..language.translation import tr
from ..schemas.forms import form_error
from ..schemas.setting_forms import field_problem
from .rendering import refusal_page

_STATUS = {NotAllowedError: 403, NotFoundError: 404, StepRefusedError: 409, InputError: 422}


class FieldProblem(BaseModel):
    """A field problem names an invalid field, and says what was expected in it."""

    field: str
    message: str


class Refusal(BaseModel):
    """A refusal says why a request failed.

    `problems` lists the invalid fields. `not_before` is given if the step only has to wait.
    """

    message: str
    problems: list[FieldProblem] = []
    not_before: datetime | None = None


def refusal_as_json(
    status: int,
    message: str,
    problems: Iterable[FieldProblem] = (),
    not_before: datetime | None = None,
) -> JSONResponse:
    """Return an error response whose body is a Refusal."""
    body = Refusal(message=message, problems=list(problems), not_before=not_before)
    return JSONResponse(body.model_dump(mode="json"), status)


def add_error_handlers(app: FastAPI) -> None:
    """Register the handler that turns expected errors into responses."""
    own_errors = (InputError, LabError, AlreadyStoredError)
    for kind in (*own_errors, HTTPException, RequestValidationError, UnicodeEncodeError):
        app.add_exception_handler(kind, _handle_error)


def _handle_error(request: Request, error: Exception) -> Response:
    if isinstance(error, AlreadyStoredError):
        return JSONResponse({"stored": False, "repeated": True, "request": error.request})
    if isinstance(error, UnicodeEncodeError):
        # JSON can hold a lone surrogate, such as half of an emoji, which UTF-8 cannot encode.
        error = InputError(tr("The text holds a character that cannot be stored."))
    if isinstance(error, RequestValidationError):
        error = form_error(field_problem({**e, "loc": e["loc"][1:]}) for e in error.errors())  # type: ignore[typeddict-item]
    status = next((code for kind, code in _STATUS.items() if isinstance(error, kind)), 503)
    message, problems = str(error), []
    if isinstance(error, HTTPException):
        status = error.status_code
        message = tr("There is no such page.") if status == 404 else error.detail
    # A form's problems are listed by field. A file's stay in the message, with their rows.
    if isinstance(error, InputError) and {problem.file for problem in error.problems} == {"form"}:
        message = message.partition("\n")[0]
        problems = [
            FieldProblem(field=p.column or "", message=tr("Expected: {what}.", what=p.expected))
            for p in error.problems
        ]
    if request.method == "GET" and "text/html" in request.headers.get("accept", ""):
        return refusal_page(request, status, message)
    return refusal_as_json(status, message, problems, getattr(error, "not_before", None))
