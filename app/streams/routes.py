"""Routes that define, show and delete streams, and read their paths and alarms."""

from typing import Annotated, Literal

from fastapi import APIRouter, Body, Header, Path, Query, Request, Response
from fastapi.responses import StreamingResponse
from fastapi.routing import APIRoute
from starlette.datastructures import MutableHeaders
from starlette.types import Receive, Scope, Send

from app.database import Database
from app.problems import documented
from app.responses import JSON, LARGEST_INTEGER, Cursor, Limit, Page
from app.services import ServicesDep
from app.streams import alarms, paths, queries, schemas
from app.streams.ledger import open_ledger
from app.streams.names import NAME_PATTERN, Name
from app.tables import export


class _JsonRoute(APIRoute):
    """Reads a body as JSON whatever its label, since `curl -d` calls everything a form."""

    async def handle(self, scope: Scope, receive: Receive, send: Send) -> None:
        MutableHeaders(scope=scope)["content-type"] = "application/json"
        await super().handle(scope, receive, send)


router = APIRouter(prefix="/v1", tags=["Streams"], route_class=_JsonRoute)

AlarmId = Annotated[int, Path(ge=1, le=LARGEST_INTEGER)]


def _status(request: Request, database: Database, name: str, status: int = 200) -> Response:
    return JSON(queries.get_stream(database, request.app.state.writer.hot, name), status)


@router.get(
    "/streams/{name}/path",
    response_model=schemas.PathPage,
    responses={304: {"description": "Nothing has changed"}, **documented(404)},
)
def get_path(
    name: Name,
    wanted: Annotated[schemas.PathRange, Query()],
    services: ServicesDep,
    if_none_match: Annotated[str, Header()] = "",
) -> Response:
    """Observations with their residuals, detector statistics and thresholds."""
    tag, path = paths.read_path(services.database, name, wanted, if_none_match)
    headers = {"ETag": tag, "Cache-Control": "private, no-cache"}
    return Response(status_code=304, headers=headers) if path is None else JSON(path, 200, headers)


@router.get("/streams", response_model=Page[schemas.ListedStream])
def list_streams(
    wanted: Annotated[schemas.StreamFilter, Query()], request: Request, services: ServicesDep
) -> Response:
    """Streams and their status."""
    return JSON(queries.list_streams(services.database, request.app.state.writer.hot, wanted))


@router.put(
    "/streams/{name}",
    response_model=schemas.Stream,
    responses={201: {"model": schemas.Stream, "description": "Created"}, **documented(409)},
)
def put_stream(
    name: Name,
    request: Request,
    services: ServicesDep,
    definition: Annotated[schemas.Definition, Body(default_factory=schemas.Definition)],
) -> Response:
    """Creates a stream. Sending the same model again is harmless, and another is a conflict."""
    details = definition.given_details()
    with open_ledger(services) as ledger:
        created = ledger.create(name, definition.monitor_settings(), **details)
        if not created:
            ledger.describe(name, details)
    return _status(request, services.database, name, 201 if created else 200)


@router.get("/streams/{name}", response_model=schemas.Stream, responses=documented(404))
def get_stream(name: Name, request: Request, services: ServicesDep) -> Response:
    """Where a stream stands."""
    return _status(request, services.database, name)


@router.patch("/streams/{name}", response_model=schemas.Stream, responses=documented(404))
def patch_stream(
    name: Name, details: schemas.Details, request: Request, services: ServicesDep
) -> Response:
    """Replaces the labels, the description or `expect_every`. A stream's model never changes."""
    with open_ledger(services) as ledger:
        ledger.describe(name, details.given_details())
    return _status(request, services.database, name)


@router.delete("/streams/{name}", status_code=204, responses=documented(404, 409))
def delete_stream(name: Name, services: ServicesDep) -> None:
    """Deletes a stream with its observations and alarms."""
    with open_ledger(services) as ledger:
        ledger.delete(name)


@router.post("/streams/{name}/reset", response_model=schemas.Stream, responses=documented(404))
def reset_stream(name: Name, request: Request, services: ServicesDep) -> Response:
    """Starts a new regime with the next observation. History stays."""
    with open_ledger(services) as ledger:
        ledger.reset(name)
    return _status(request, services.database, name)


@router.get(
    "/streams/{name}/regimes", response_model=Page[schemas.Regime], responses=documented(404)
)
def list_regimes(
    name: Name, services: ServicesDep, limit: Limit = 100, cursor: Cursor = None
) -> Response:
    """The stretches between a stream's breaks and resets, oldest first."""
    return JSON(queries.list_regimes(services.database, name, limit, cursor))


@router.get(
    "/streams/{name}/observations",
    response_model=Page[schemas.Observation],
    responses={200: {"content": {"text/csv": {"schema": {"type": "string"}}}}, **documented(404)},
)
def list_observations(
    name: Name,
    wanted: Annotated[schemas.ObservationRange, Query()],
    request: Request,
    services: ServicesDep,
) -> Response:
    """The stored observations, as pages of JSON or as one CSV file that can be posted again."""
    asks_for_csv = request.headers.get("accept", "").startswith("text/csv")
    if wanted.format == "json" or not (wanted.format or asks_for_csv):
        return JSON(paths.list_observations(services.database, name, wanted))
    return StreamingResponse(
        paths.export_csv(services.database, name, wanted),
        media_type=export.MEDIA_TYPE,
        headers={"Content-Disposition": f'attachment; filename="{name}.csv"'},
    )


alarm_router = APIRouter(prefix="/v1/alarms", tags=["Alarms"])


@alarm_router.get("", response_model=Page[schemas.Alarm])
def list_alarms(
    services: ServicesDep,
    stream: Annotated[str | None, Query(pattern=NAME_PATTERN)] = None,
    acknowledged: bool | None = None,
    include_retracted: bool = False,
    order: Literal["oldest", "newest"] = "oldest",
    limit: Limit = 100,
    cursor: Cursor = None,
) -> Response:
    """Alarms of one stream or of all, in the order in which they were raised."""
    return JSON(
        alarms.list_alarms(
            services.database,
            stream=stream,
            acknowledged=acknowledged,
            include_retracted=include_retracted,
            newest_first=order == "newest",
            limit=limit,
            cursor=cursor,
        )
    )


@alarm_router.get("/{id}", response_model=schemas.Alarm, responses=documented(404))
def get_alarm(id: AlarmId, services: ServicesDep) -> Response:
    """One alarm."""
    with services.database.read() as connection:
        return JSON(alarms.get_alarm(connection, id))


@alarm_router.post("/{id}/acknowledge", response_model=schemas.Alarm, responses=documented(404))
def acknowledge_alarm(id: AlarmId, services: ServicesDep) -> Response:
    """Marks an alarm as seen. The monitor is not affected."""
    return JSON(alarms.acknowledge(services.database, id))
