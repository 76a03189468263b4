"""Routes that take observations, as JSON or as a file."""

from collections.abc import Callable
from functools import partial
from typing import Any

from fastapi import APIRouter, Request, Response

from app.errors import Invalid
from app.problems import documented
from app.responses import JSON
from app.streams import export_format, schemas
from app.streams.ingest import openapi
from app.streams.ingest.idempotency import read_key
from app.streams.ingest.parse import check_size, load_json, parse_for, parse_streams
from app.streams.ingest.submission import Submission
from app.streams.names import checked_name
from app.streams.reading.ranges import find
from app.streams.rows import Rows
from app.tables.http import Received, receive
from app.tables.model import ReadOptions, Report

# A smaller body is parsed sooner than it could be handed to a thread.
_INLINE_BYTES = 128 * 1024
_NO_OPTIONS = ReadOptions()

router = APIRouter(prefix="/v1", tags=["Observations"])


@router.post(
    "/streams/{name}/observations",
    response_model=schemas.Receipt,
    responses=documented(404, 409),
    openapi_extra=openapi.ONE_STREAM,
)
async def post_observations(request: Request) -> Response:
    """Adds observations to a stream, all of them or none. A 200 means that they are on disk.

    Resending a stored time with the same values changes nothing. Without times, send an
    `Idempotency-Key` to make a retry safe.
    """
    name = checked_name(request.scope["path_params"]["name"])
    body = await receive(request)
    options, notify = _options(body)
    if body.is_file:
        rows, report = await _read_file(request, body, name)
        submission = Submission({name: rows}, options.on_late, name, notify, report)
    else:
        data = await _parsed(request, body, partial(parse_for, name), options)
        submission = Submission(data, options.on_late, name, notify)
    return await _submit(request, body, submission)


@router.post(
    "/observations",
    response_model=schemas.Receipts,
    responses=documented(404, 409),
    openapi_extra=openapi.MANY_STREAMS,
)
async def post_to_many_streams(request: Request) -> Response:
    """Adds observations that each name their `stream`, all of them or none."""
    body = Received(await request.body(), False, request.query_params.multi_items())
    options, notify = _options(body)
    data = await _parsed(request, body, parse_streams, options)
    return await _submit(request, body, Submission(data, options.on_late, None, notify))


def _options(body: Received) -> tuple[ReadOptions, bool]:
    """The reader's options, and `notify`."""
    if not body.parameters:
        return _NO_OPTIONS, True
    others = body.options()
    notify = str(others.pop("notify", True)).lower()
    if others:
        raise Invalid(f"{min(others)[:40]!r} is not a known parameter; /docs lists them.")
    if notify not in ("true", "false", "1", "0"):
        raise Invalid(f"notify must be true or false, not {notify[:40]!r}.")
    return body.read_options(), notify in ("true", "1")


async def _parsed(
    request: Request, body: Received, parse: Callable[..., Any], options: ReadOptions
) -> Any:
    if len(body.data) <= _INLINE_BYTES:
        return parse(load_json(body.data), options.timezone)

    def in_a_lull() -> Any:
        request.app.state.writer.wait_for_lull(body.data)
        return parse(load_json(body.data), options.timezone)

    return await request.state.pool.run(in_a_lull)


async def _read_file(request: Request, body: Received, name: str) -> tuple[Rows, Report]:
    def stream_and_export() -> tuple[list[str], Rows | None]:
        with request.app.state.services.database.read() as connection:
            regressors = find(connection, name).settings["regressors"]
        return regressors, export_format.read_back(body.data, regressors)

    regressors, rows = await request.state.pool.run(stream_and_export)
    if rows is not None:
        return rows, Report(format="csv", values=("y",), regressors=(*regressors,), rows=len(rows))
    series = await body.series(x=regressors)
    check_size(len(series.y))
    return Rows(series.y, series.x, series.times, series.where), series.report


async def _submit(request: Request, body: Received, submission: Submission) -> Response:
    header = request.headers.get("idempotency-key")
    submission.key = read_key(header, submission.stream, body.data, body.parameters)
    return JSON(await request.app.state.writer.submit(submission))
