"""An incident's streams over one stretch of time, reduced to what a small chart can show."""

from typing import Any

from sqlalchemy import ColumnElement, Connection, func, select

from app.database import AnyRow, Database
from app.incidents import store
from app.incidents.description import name_of
from app.incidents.models import members
from app.incidents.queries import largest_first, size_key
from app.records import SECOND
from app.responses import page
from app.streams.answers import shows_transformed
from app.streams.by_time import during
from app.streams.models import observations, streams
from app.streams.store import between

POINTS = 120

# In reaches of the incident, and in rows: the least that is shown before the start, and the most
# after it.
_LEAST_BEFORE, _MOST_AFTER = 4, 150
_ROWS_BEFORE, _ROWS_AFTER = 60, 180


def read_charts(
    database: Database, incident_id: int, limit: int, cursor: str | None
) -> dict[str, Any]:
    with database.read() as connection:
        incident = store.find(connection, incident_id)
        query = largest_first(select(members), incident_id, cursor).limit(limit + 1)
        rows = connection.execute(query).all()
        timed = all(row.break_at is not None for row in rows)
        if timed:
            start, end = _time_range(connection, incident)
        else:
            positions = [row.position for row in rows]
            start, end = max(1, min(positions) - _ROWS_BEFORE), max(positions) + _ROWS_AFTER
        unit = SECOND if timed else 1
        charts = page(rows, limit, size_key, lambda row: _chart(connection, row, start, end, unit))
    return charts | {"timed": timed, "start": start / unit, "end": end / unit}


def _time_range(connection: Connection, incident: AnyRow) -> tuple[int, int]:
    """The same for every page: the incident so far, and as long again before it."""
    start, reach = incident.started_at, incident.reach
    last_heard, last_alarm = connection.execute(
        select(func.max(streams.c.last_time), func.max(members.c.alarm_at))
        .join_from(members, streams, streams.c.id == members.c.stream_id)
        .where(members.c.incident_id == incident.id)
    ).one()
    last_alarm = last_alarm or start
    latest = last_alarm + max(_MOST_AFTER * reach, last_alarm - start)
    if incident.closed_because == "recovered" and incident.over_at is not None:
        latest = incident.over_at + max(reach, (incident.over_at - start) // 2)
    end = max(last_alarm, min(last_heard or start, latest))
    return start - max(end - start, _LEAST_BEFORE * reach), end


def _chart(
    connection: Connection, alarm: AnyRow, start: int, end: int, unit: int
) -> dict[str, Any]:
    axis, inside = observations.c.position, between(alarm.stream_id, start, end)
    if unit != 1:
        axis, inside = observations.c.time, during(connection, alarm.stream_id, start, end)
    stretch = ((axis - start) // ((end - start) // POINTS + 1)).label("stretch")
    y: ColumnElement[float] = observations.c.y
    settings = connection.scalar(select(streams.c.settings).where(streams.c.id == alarm.stream_id))
    if settings and shows_transformed(settings):
        y = observations.c.expected + observations.c.residual
    points = connection.execute(
        select(stretch, func.min(axis), func.min(y), func.max(y), func.min(observations.c.expected))
        .where(inside, y.is_not(None))
        .group_by("stretch")
        .order_by("stretch")
    ).all()
    _, at, low, high, expected = zip(*points, strict=True) if points else [()] * 5
    marks = (
        [alarm.position] * 2 if unit == 1 else [alarm.break_at, alarm.alarm_at or alarm.break_at]
    )
    shown = ("alarm_id", "stream", "change", "summary", "ending", "muted")
    return {name: getattr(alarm, name) for name in shown} | {
        "title": name_of(alarm),
        "break_at": marks[0] / unit,
        "alarm_at": marks[1] / unit,
        "at": [value / unit for value in at],
        "low": low,
        "high": high,
        "expected": expected,
    }
