"""Routes that read streams, their paths and their alarms."""

from typing import Annotated

from fastapi import APIRouter, Header, Path, Query, Request, Response
from fastapi.responses import StreamingResponse

from app.problems import documented
from app.responses import JSON, LARGEST_INTEGER, Cursor, Limit, Page
from app.services import ServicesDep
from app.streams import alarms, schemas
from app.streams.names import Name
from app.streams.reading import alarm_list, exports, paths, regimes, status
from app.tables import export

router = APIRouter(prefix="/v1", tags=["Streams"])
alarm_router = APIRouter(prefix="/v1/alarms", tags=["Alarms"])

AlarmId = Annotated[int, Path(ge=1, le=LARGEST_INTEGER)]


def show_status(request: Request, name: str, code: int = 200) -> Response:
    state = request.app.state
    return JSON(status.get_stream(state.services.database, state.writer.copies.redis, name), code)


@router.get(
    "/streams/{name}/path",
    response_model=schemas.PathPage,
    responses={304: {"description": "Nothing has changed"}, **documented(404, 409)},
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
    return JSON(
        status.list_streams(services.database, request.app.state.writer.copies.redis, wanted)
    )


@router.get("/streams/{name}", response_model=schemas.Stream, responses=documented(404))
def get_stream(name: Name, request: Request) -> Response:
    """Where a stream stands."""
    return show_status(request, name)


@router.get(
    "/streams/{name}/regimes", response_model=Page[schemas.Regime], responses=documented(404)
)
def list_regimes(
    name: Name, services: ServicesDep, limit: Limit = 100, cursor: Cursor = None
) -> Response:
    """The stretches between a stream's breaks and resets, oldest first."""
    return JSON(regimes.list_regimes(services.database, name, limit, cursor))


@router.get(
    "/streams/{name}/observations",
    response_model=Page[schemas.Observation],
    responses={
        200: {"content": {"text/csv": {"schema": {"type": "string"}}}},
        **documented(404, 409),
    },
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
        return JSON(exports.list_observations(services.database, name, wanted))
    return StreamingResponse(
        exports.export_csv(services.database, name, wanted),
        media_type=export.MEDIA_TYPE,
        headers={"Content-Disposition": f'attachment; filename="{name}.csv"'},
    )


@alarm_router.get("", response_model=Page[schemas.Alarm])
def list_alarms(wanted: Annotated[schemas.AlarmFilter, Query()], services: ServicesDep) -> Response:
    """Alarms of one stream or of all, in the order in which they were raised."""
    return JSON(alarm_list.list_alarms(services.database, wanted))


@alarm_router.get("/{id}", response_model=schemas.Alarm, responses=documented(404))
def get_alarm(id: AlarmId, services: ServicesDep) -> Response:
    """One alarm."""
    with services.database.read() as connection:
        return JSON(alarms.get_alarm(connection, id))


@alarm_router.post("/{id}/acknowledge", response_model=schemas.Alarm, responses=documented(404))
def acknowledge_alarm(id: AlarmId, services: ServicesDep) -> Response:
    """Marks an alarm as seen. The monitor is not affected."""
    return JSON(alarms.acknowledge(services.database, id))
