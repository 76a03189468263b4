"""The routes that Prometheus and OpenTelemetry send to, and the one that says how that goes."""

from functools import partial
from typing import Annotated, Any

from fastapi import APIRouter, Query, Request, Response
from pydantic import BaseModel, Field
from sqlalchemy import func, select

from app.collectors import otlp, protobuf
from app.collectors.intake import count_streams
from app.collectors.models import refusals, series
from app.collectors.prometheus import remote_write
from app.collectors.refusals import Reason
from app.collectors.rules.apply import is_outdated
from app.errors import BadRequest, UnsupportedMediaType
from app.problems import documented
from app.records import Instant
from app.services import ServicesDep

router = APIRouter(prefix="/v1", tags=["Collectors"])

Notify = Annotated[
    bool,
    Query(description="`false` loads history: it may precede stored samples, and tells nobody."),
]
_BINARY = {protobuf.MEDIA_TYPE: {"schema": {"type": "string", "format": "binary"}}}
_EITHER = _BINARY | {otlp.JSON: {"schema": {"type": "object"}}}


class Refusal(BaseModel):
    reason: Reason
    samples: int = Field(description="How many have been refused, in all.")
    detail: str = Field(description="The latest example.")
    last_at: Instant


class Collection(BaseModel):
    streams: int = Field(description="The streams that collectors have made.")
    max_streams: int
    pending: int = Field(description="Streams that have yet to follow the latest rules.")
    refusals: list[Refusal]


@router.post(
    "/prometheus/write",
    status_code=204,
    responses=documented(400, 415),
    openapi_extra={"requestBody": {"required": True, "content": _BINARY}},
)
async def prometheus_write(request: Request, notify: Notify = True) -> Response:
    """Prometheus remote write 1.0. A 400 that counts refused samples has stored all the others."""
    remote_write.check_version(request.headers)
    body, collector = await request.body(), request.app.state.collector
    if refused := await collector.collect(body, remote_write.decode, not notify):
        raise BadRequest(refused.describe())
    return Response(status_code=204)


@router.post(
    "/metrics",
    response_class=Response,
    responses={
        200: {"description": "Stored, but for any `partialSuccess`.", "content": _EITHER},
        **{
            status: problem | {"content": problem["content"] | _EITHER}
            for status, problem in documented(400, 401, 403, 408, 413, 415, 422, 429, 503).items()
        },
    },
    openapi_extra={"requestBody": {"required": True, "content": _EITHER}},
)
async def otlp_metrics(request: Request, notify: Notify = True) -> Response:
    """OpenTelemetry metrics, as OTLP over HTTP in protobuf or JSON."""
    if not (kind := otlp.media_type(request.headers)):
        raise UnsupportedMediaType(f"Content-Type must be {protobuf.MEDIA_TYPE} or {otlp.JSON}.")
    body, collector = await request.body(), request.app.state.collector
    refused = await collector.collect(body, partial(otlp.decode, kind), not notify)
    return Response(otlp.answer(kind, refused), media_type=kind)


@router.get("/collectors", response_model=Collection)
def read_collection(request: Request, services: ServicesDep) -> Any:
    """How many streams collectors have made, and which samples they have refused."""
    outdated = is_outdated(request.app.state.collector.catalogue.rulebook)
    with services.database.read() as connection:
        refused = connection.execute(select(refusals).order_by(refusals.c.last_at.desc()))
        return {
            "refusals": refused.mappings().all(),
            "streams": count_streams(connection),
            "max_streams": services.settings.max_streams,
            "pending": connection.scalar(select(func.count()).select_from(series).where(outdated)),
        }
