"""Routes of incidents, mutes and markers."""

from collections.abc import Callable
from typing import Annotated, Any

from fastapi import APIRouter, Path, Query
from sqlalchemy import Connection

from app.incidents import charts, intake, markers, mutes, queries, schemas, store
from app.problems import documented
from app.records import cursor_id, page_by_id
from app.responses import LARGEST_INTEGER, Cursor, Limit, Page, page
from app.services import Services, ServicesDep

router = APIRouter(prefix="/v1", tags=["Incidents"])

IncidentId = Annotated[int, Path(ge=1, le=LARGEST_INTEGER)]
_ONE: dict[str, Any] = {"response_model": schemas.Incident, "responses": documented(404)}


@router.get("/incidents", response_model=Page[schemas.IncidentSummary])
def list_incidents(
    wanted: Annotated[schemas.IncidentFilter, Query()], services: ServicesDep
) -> Any:
    """Incidents, those that began last first."""
    return queries.list_incidents(services.database, wanted)


@router.get("/incidents/totals", response_model=schemas.Totals)
def count_incidents(services: ServicesDep) -> Any:
    """How much is open."""
    return queries.totals(services.database)


@router.get("/incidents/{id}", **_ONE)
def read_incident(
    id: IncidentId,
    services: ServicesDep,
    alarms: Annotated[
        int, Query(ge=0, le=1000, description="How many of its alarms to include.")
    ] = queries.ALARMS_SHOWN,
) -> Any:
    """An incident with its largest alarms and the markers near its start."""
    return queries.read_incident(services.database, id, alarms)


@router.get(
    "/incidents/{id}/alarms", response_model=Page[schemas.IncidentAlarm], responses=documented(404)
)
def list_incident_alarms(
    id: IncidentId, services: ServicesDep, limit: Limit = 100, cursor: Cursor = None
) -> Any:
    """Its alarms, largest change first."""
    return queries.list_alarms(services.database, id, limit, cursor)


@router.get("/incidents/{id}/charts", response_model=schemas.Charts, responses=documented(404))
def read_incident_charts(
    id: IncidentId,
    services: ServicesDep,
    limit: Annotated[int, Query(ge=1, le=100)] = 24,
    cursor: Cursor = None,
) -> Any:
    """Each alarm's stream over one stretch of time, in at most 120 points, largest change first."""
    return charts.read_charts(services.database, id, limit, cursor)


@router.post("/incidents/{id}/acknowledge", **_ONE)
def acknowledge_incident(id: IncidentId, services: ServicesDep) -> Any:
    """Marks the incident and all its alarms as seen, also those that join it later."""
    return _change(services, id, store.acknowledge)


@router.post("/incidents/{id}/close", **_ONE)
def close_incident(id: IncidentId, services: ServicesDep) -> Any:
    """Acknowledges and closes it, and resolves its alerts. The monitors are not affected."""
    return _change(services, id, store.close)


@router.post(
    "/incidents/{id}/mute", response_model=schemas.Incident, responses=documented(404, 409)
)
def mute_incident(id: IncidentId, terms: schemas.MuteTerms, services: ServicesDep) -> Any:
    """Acknowledges it, and mutes its streams."""
    return _change(services, id, lambda connection, _: store.mute(connection, id, terms.stored()))


def _change(services: Services, incident_id: int, change: Callable[[Connection, int], None]) -> Any:
    with store.changing(services.database) as connection:
        store.find(connection, incident_id)
        change(connection, incident_id)
    services.bus.publish(intake.TOPIC)
    return queries.read_incident(services.database, incident_id)


@router.post("/mutes", status_code=201, response_model=schemas.Mute, responses=documented(409))
def create_mute(mute: schemas.NewMute, services: ServicesDep) -> Any:
    """From `start` to `end`, these streams' alarms are stored as muted and sent to nobody."""
    with services.database.write() as connection:
        return mutes.create(connection, mute.stored())


@router.get("/mutes", response_model=Page[schemas.Mute])
def list_mutes(wanted: Annotated[schemas.MuteFilter, Query()], services: ServicesDep) -> Any:
    """Mutes, newest first."""
    rows = mutes.newest(services.database, wanted.ended, cursor_id(wanted.cursor), wanted.limit + 1)
    return page_by_id(rows, wanted.limit)


@router.delete("/mutes/{id}", status_code=204, responses=documented(404))
def delete_mute(id: str, services: ServicesDep) -> None:
    """Lifts a mute. The alarms that it has muted are not sent afterwards."""
    mutes.remove(services.database, id)


@router.post("/markers", status_code=201, response_model=schemas.Marker)
def create_marker(marker: schemas.NewMarker, services: ServicesDep) -> Any:
    """Notes a deploy or another known event, for charts and incidents to show."""
    return markers.create(services.database, marker.model_dump())


@router.get("/markers", response_model=Page[schemas.Marker])
def list_markers(wanted: Annotated[schemas.MarkerFilter, Query()], services: ServicesDep) -> Any:
    """Markers, latest first."""
    before = queries.time_cursor(wanted.cursor, str) if wanted.cursor else None
    rows = markers.newest(services.database, wanted.start, wanted.end, before, wanted.limit + 1)
    return page(rows, wanted.limit, lambda row: [str(row["time"]), row["id"]], dict)


@router.delete("/markers/{id}", status_code=204, responses=documented(404))
def delete_marker(id: str, services: ServicesDep) -> None:
    markers.remove(services.database, id)
