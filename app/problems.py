"""Every error as RFC 9457 `application/problem+json`."""

import logging
from collections.abc import Mapping, Sequence
from http import HTTPStatus
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from pydantic import BaseModel
from starlette.exceptions import HTTPException

from app.database import OUTAGES, describe_outage
from app.errors import Refused, ServiceError
from app.responses import JSON
from app.tables.model import ChoiceError
from breakline.errors import BreaklineError, InputError

MEDIA_TYPE = "application/problem+json"
_LISTED_ERRORS = 3

logger = logging.getLogger(__name__)


class Problem(BaseModel):
    type: str
    title: str
    status: int
    detail: str


def problem_body(status: int, detail: str) -> dict[str, Any]:
    # A detail may quote input, and input may hold lone surrogates, which JSON cannot carry.
    printable = detail.encode(errors="replace").decode()
    title = HTTPStatus(status).phrase
    return {"type": "about:blank", "title": title, "status": status, "detail": printable}


def problem(
    status: int, detail: str, headers: Mapping[str, str] | None = None, **members: Any
) -> Response:
    return JSON(problem_body(status, detail) | members, status, headers, MEDIA_TYPE)


def documented(*statuses: int) -> dict[int | str, dict[str, Any]]:
    """OpenAPI `responses` for the problems that a route can answer."""
    content = {MEDIA_TYPE: {"schema": Problem.model_json_schema()}}
    return {s: {"description": HTTPStatus(s).phrase, "content": content} for s in statuses}


def describe_validation(errors: Sequence[Mapping[str, Any]]) -> str:
    """Pydantic's errors as sentences that name the field and the 1-based row."""
    sentences = list(dict.fromkeys(map(_sentence, errors[:_LISTED_ERRORS])))
    if len(errors) > _LISTED_ERRORS:
        sentences.append(f"There are {len(errors) - _LISTED_ERRORS} more errors.")
    return " ".join(sentences)


def _sentence(error: Mapping[str, Any]) -> str:
    if error["type"] == "json_invalid":
        return f"The body is not valid JSON: {error.get('ctx', {}).get('error', 'syntax error')}."
    location = list(error["loc"])
    if location and location[0] in ("body", "query", "path", "header"):
        del location[0]
    field = ".".join(part[:60] for part in location if isinstance(part, str)) or "The body"
    row = next((f"Row {part + 1}: " for part in location if isinstance(part, int)), "")
    if error["type"] == "extra_forbidden":
        return f"{row}{field} is not a known field; correct its name or leave it out."
    if error["type"] == "missing":
        return f"{row}{field} is required."
    if isinstance(error.get("input"), bytes):
        return "The body must be JSON, sent with Content-Type: application/json."
    return f"{row}{field}: {error['msg'].removeprefix('Value error, ').rstrip('.')}."


async def respond_to(request: Request, error: Exception) -> Response:
    if isinstance(error, Refused):
        return problem(error.status, error.detail, None, **error.members)
    if isinstance(error, ServiceError):
        return problem(error.status, error.detail, error.headers)
    if isinstance(error, ChoiceError):
        return problem(422, str(error), option=error.option, candidates=error.candidates)
    if isinstance(error, InputError):
        return problem(422, str(error))
    if isinstance(error, RequestValidationError):
        return problem(422, describe_validation(error.errors()))
    if isinstance(error, HTTPException):
        detail = {
            404: "There is no such route; /docs lists them all.",
            405: f"This route does not take {request.method}; /docs lists what it takes.",
        }.get(error.status_code, str(error.detail))
        return problem(error.status_code, detail, error.headers)
    if isinstance(error, OUTAGES):
        logger.warning("The database is unavailable: %s", getattr(error, "orig", error))
        return problem(503, describe_outage(error), {"Retry-After": "1"})
    if isinstance(error, BreaklineError):
        logger.error("%s", error)
        return problem(500, str(error))
    return problem(500, "An unexpected error occurred; the service's log has the cause.")


def install(app: FastAPI) -> None:
    for kind in (BreaklineError, RequestValidationError, HTTPException, *OUTAGES, Exception):
        app.add_exception_handler(kind, respond_to)
