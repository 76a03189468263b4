"""Routes that take observations, as JSON or as a file."""

import asyncio
import hashlib
import re
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

from fastapi import APIRouter, Request, Response
from pydantic import ValidationError
from starlette.types import Scope

from app.errors import Invalid
from app.problems import describe_validation, documented
from app.responses import JSON
from app.streams import body_schemas, queries, schemas
from app.streams.answers import replay
from app.streams.ingest import Submission
from app.streams.names import checked_name
from app.streams.parsing import check_size, load_json, parse_rows, parse_streams
from app.streams.rows import Rows
from app.tables.http import Parameters, Received, receive
from app.tables.model import ReadOptions, Series

OBSERVATIONS_PATH = "/v1/streams/{name}/observations"
MAX_REPLAY_ROWS = 1_000_000

# A smaller body is parsed sooner than it could be handed to a thread.
_INLINE_BYTES = 128 * 1024
_KEY = re.compile(rb"[ -~]{1,255}")
_NO_OPTIONS = ReadOptions()

T = TypeVar("T")

router = APIRouter(prefix="/v1", tags=["Observations"])


@router.post(
    OBSERVATIONS_PATH.removeprefix(router.prefix),
    response_model=schemas.Receipt,
    responses=documented(404, 409),
    openapi_extra=body_schemas.ONE_STREAM,
)
async def post_observations(request: Request) -> Response:
    """Adds observations to a stream, all of them or none. A 200 means that they are on disk.

    Resending a stored time with the same values changes nothing. Without times, send an
    `Idempotency-Key` to make a retry safe.
    """
    name = checked_name(request.scope["path_params"]["name"])
    body = await receive(request)
    options = _options(body)
    if not body.is_file:
        rows = await _parsed(body, parse_rows, options)
        return await _submit(request, body, Submission({name: rows}, options.on_late, name))
    series = await body.series(x=await asyncio.to_thread(_regressors, request, name))
    check_size(len(series.y))
    submission = Submission({name: _as_rows(series)}, options.on_late, name, series.report)
    return await _submit(request, body, submission)


@router.post(
    "/observations",
    response_model=schemas.Receipts,
    responses=documented(404, 409),
    openapi_extra=body_schemas.MANY_STREAMS,
)
async def post_to_many_streams(request: Request) -> Response:
    """Adds observations that each name their `stream`, all of them or none."""
    body = Received(await request.body(), False, request.query_params.multi_items())
    options = _options(body)
    batches = await _parsed(body, parse_streams, options)
    return await _submit(request, body, Submission(batches, options.on_late, None))


@router.post("/replay", response_model=schemas.Replay, openapi_extra=body_schemas.REPLAY)
async def post_replay(request: Request) -> Response:
    """The alarms and path that a new stream would give. Nothing is stored.

    With a file, the settings go in the query, as in `?training=20&mode=classic`.
    """
    body = await receive(request, takes_records=False)
    options, given = body.read_options(), body.options()
    if not body.is_file:
        return await asyncio.to_thread(_replay_document, body, options, given)
    thinning = {"max_points": given.pop("max_points", None)}
    for name in {"regressors", "tested", "detectors"} & given.keys():
        given[name] = [*map(str, given[name] if isinstance(given[name], list) else [given[name]])]
    series = await body.series(x=given.get("regressors", ()))
    check_size(len(series.y), MAX_REPLAY_ROWS)
    wanted = _replay_request({"settings": {"regressors": list(series.x)} | given, **thinning})

    def answer() -> Response:
        report, found = series.report, _replay(wanted, _as_rows(series), options)
        found["skipped"] += report.skipped + report.conflicts
        found["duplicates"] += report.duplicates
        return JSON(found | {"file": report.to_dict()})

    return await asyncio.to_thread(answer)


def _replay_document(body: Received, options: ReadOptions, query: dict[str, Any]) -> Response:
    if not isinstance(document := load_json(body.data), dict):
        raise Invalid('The body must be an object such as {"settings": {}, "y": [1.2, 0.8]}.')
    data = {name: document.pop(name) for name in ("y", "x", "time") if name in document}
    wanted = _replay_request(query | document)
    return JSON(_replay(wanted, parse_rows(data, options.timezone, MAX_REPLAY_ROWS), options))


def _replay_request(fields: dict[str, Any]) -> schemas.ReplayRequest:
    try:
        return schemas.ReplayRequest.model_validate(fields)
    except ValidationError as error:
        raise Invalid(describe_validation(error.errors())) from None


def _replay(wanted: schemas.ReplayRequest, rows: Rows, options: ReadOptions) -> dict[str, Any]:
    return replay(wanted.settings.model_dump(), rows, wanted.max_points, options.on_late)


def _options(body: Received) -> ReadOptions:
    if not body.parameters:
        return _NO_OPTIONS
    if unknown := body.options():
        raise Invalid(f"{min(unknown)[:40]!r} is not a known parameter; /docs lists them.")
    return body.read_options()


async def _parsed(body: Received, parse: Callable[[Any, str | None], T], options: ReadOptions) -> T:
    if len(body.data) <= _INLINE_BYTES:
        return parse(load_json(body.data), options.timezone)
    return await asyncio.to_thread(lambda: parse(load_json(body.data), options.timezone))


def _as_rows(series: Series) -> Rows:
    return Rows(series.y, series.x, series.times, series.where)


def _regressors(request: Request, name: str) -> Sequence[str]:
    with request.app.state.services.database.read() as connection:
        return queries.find(connection, name)["settings"]["regressors"]


async def _submit(request: Request, body: Received, submission: Submission) -> Response:
    add_key(submission, request.scope, body.data, body.parameters)
    answer = await request.app.state.writer.submit(submission)
    return Response(answer, media_type="application/json")


def add_key(submission: Submission, scope: Scope, body: bytes, parameters: Parameters) -> None:
    """Gives the submission its request's Idempotency-Key, if it has one."""
    for header, value in scope["headers"]:
        if header == b"idempotency-key":
            if not _KEY.fullmatch(value):
                raise Invalid("Idempotency-Key must be 1 to 255 printable ASCII characters.")
            digest = hashlib.sha256(ascii(sorted(parameters)).encode())
            digest.update(body)
            submission.key, submission.fingerprint = value.decode(), digest.hexdigest()[:32]
