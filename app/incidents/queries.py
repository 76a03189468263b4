"""Reads incidents. A list costs the same however many alarms are stored."""

from collections.abc import Sequence
from typing import Any

from sqlalchemy import Connection, Select, func, select, tuple_

from app.database import AnyRow, Database, now
from app.errors import Invalid
from app.incidents import markers, store
from app.incidents.models import incidents, members, mutes
from app.incidents.schemas import IncidentFilter
from app.responses import page, read_cursor
from app.streams import alarms as stored_alarms
from app.streams.models import alarms, streams

ALARMS_SHOWN = 100

_CONCURRENT_SHOWN = 10
_IS_OPEN = incidents.c.closed_at.is_(None)
_NEWEST = (
    select(incidents, mutes.c.start.label("mute_start"), mutes.c.end.label("mute_end"))
    .outerjoin(mutes, mutes.c.id == incidents.c.mute_id)
    .order_by(incidents.c.started_at.desc(), incidents.c.id.desc())
)


def time_cursor(cursor: str, kind: type) -> tuple[int, Any]:
    """An instant travels as text, since JSON's whole numbers end in the year 2255."""
    time, rest = read_cursor(cursor, str, kind)
    if not (time.isascii() and time.removeprefix("-").isdigit() and len(time) < 19):
        raise Invalid("cursor must be the `next` of an earlier page of this same list.")
    return int(time), rest


def list_incidents(database: Database, wanted: IncidentFilter) -> dict[str, Any]:
    query = _NEWEST.limit(wanted.limit + 1)
    if wanted.state:
        query = query.where(_IS_OPEN if wanted.state == "open" else ~_IS_OPEN)
    if wanted.acknowledged is not None:
        unseen = incidents.c.acknowledged_at.is_(None)
        query = query.where(~unseen if wanted.acknowledged else unseen)
    holding = select(members.c.incident_id)
    if wanted.stream:
        stream_id = select(streams.c.id).where(streams.c.name == wanted.stream).scalar_subquery()
        query = query.where(incidents.c.id.in_(holding.where(members.c.stream_id == stream_id)))
    if wanted.alarm:
        query = query.where(incidents.c.id.in_(holding.where(members.c.alarm_id == wanted.alarm)))
    if wanted.cursor:
        place = tuple_(incidents.c.started_at, incidents.c.id)
        query = query.where(place < time_cursor(wanted.cursor, int))
    with database.read() as connection:
        rows = connection.execute(query).all()
    return page(rows, wanted.limit, lambda row: [str(row.started_at), row.id], _summary)


def totals(database: Database) -> dict[str, int]:
    moment = now()
    counts = select(
        func.count().label("open"),
        func.count().filter(incidents.c.acknowledged_at.is_(None)).label("unacknowledged"),
        func.coalesce(func.sum(incidents.c.active_streams), 0).label("active_streams"),
    ).where(_IS_OPEN)
    in_force = select(func.count()).where(mutes.c.start <= moment, mutes.c.end > moment)
    with database.read() as connection:
        found = connection.execute(counts).one()._asdict()
        return found | {"mutes": connection.execute(in_force).scalar_one()}


def read_incident(
    database: Database, incident_id: int, alarms: int = ALARMS_SHOWN
) -> dict[str, Any]:
    with database.read() as connection:
        store.find(connection, incident_id)
        row = connection.execute(_NEWEST.where(incidents.c.id == incident_id)).one()
        beside = _NEWEST.where(
            incidents.c.id != incident_id,
            incidents.c.anchor.between(row.anchor - row.reach, row.anchor + row.reach),
        )
        return _summary(row) | {
            "alarms": _alarms(connection, incident_id, alarms, None)["items"] if alarms else [],
            "markers": _markers(connection, row),
            "concurrent": list(map(_summary, connection.execute(beside.limit(_CONCURRENT_SHOWN)))),
        }


def list_alarms(
    database: Database, incident_id: int, limit: int, cursor: str | None
) -> dict[str, Any]:
    with database.read() as connection:
        store.find(connection, incident_id)
        return _alarms(connection, incident_id, limit, cursor)


def largest_first(query: Select[Any], incident_id: int, cursor: str | None) -> Select[Any]:
    """`query` of `incident_alarms`, for one incident and from a cursor of `size_key` on."""
    if cursor:
        place = tuple_(members.c.size, members.c.alarm_id)
        query = query.where(place < tuple(read_cursor(cursor, float, int)))
    own = query.where(members.c.incident_id == incident_id)
    return own.order_by(members.c.size.desc(), members.c.alarm_id.desc())


def size_key(row: AnyRow) -> list[Any]:
    return [row.size, row.alarm_id]


def _alarms(
    connection: Connection, incident_id: int, limit: int, cursor: str | None
) -> dict[str, Any]:
    query = stored_alarms.NAMED.add_columns(members.c.ending, members.c.size, members.c.alarm_id)
    query = largest_first(
        query.join(members, members.c.alarm_id == alarms.c.id), incident_id, cursor
    )
    rows = connection.execute(query.limit(limit + 1)).all()
    return page(
        rows, limit, size_key, lambda row: stored_alarms.show(row._mapping, row.stream, row.labels)
    )


def _markers(connection: Connection, incident: AnyRow) -> Sequence[Any]:
    candidates = markers.around(connection, incident.started_at, incident.reach)
    label_sets: Sequence[Any] = []
    if any(marker["labels"] for marker in candidates):
        own = select(members.c.labels).where(members.c.incident_id == incident.id)
        label_sets = connection.scalars(own).all()
    return markers.concerning(candidates, label_sets)


def _summary(row: AnyRow) -> dict[str, Any]:
    is_muted = row.mute_end is not None and row.mute_start <= now() < row.mute_end
    return {
        **row._asdict(),
        **row.description,
        "state": "open" if row.closed_at is None else "closed",
        "acknowledged": row.acknowledged_at is not None,
        "muted": is_muted or row.description["all_muted"],
        "muted_until": row.mute_end if is_muted else None,
    }
