"""The status of streams, one or a page at a time."""

from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from sqlalchemy import Connection, Double, case, cast, func, select

from app.database import OUTAGES, AnyRow, Database
from app.responses import page, read_cursor
from app.streams.alarms import IS_OPEN, OPEN_COUNT, instant
from app.streams.answers import shows_transformed
from app.streams.copies import RedisCopies
from app.streams.loading import load
from app.streams.models import alarms, observations, streams
from app.streams.names import no_such_stream
from app.streams.reading.search import has_labels, matches
from app.streams.schemas import StreamFilter
from app.streams.stream import Access
from app.streams.titles import title
from app.tables.times import format_time
from breakline.monitoring.settings import MonitorSettings
from breakline.results import to_plain

# States can be megabytes each, so a long list loads a few at a time.
_MONITORS_AT_ONCE = 50

# A stream from an earlier release lacks the settings that were added since.
_DEFAULTS = MonitorSettings().to_dict()
_IS_ALARMED = (streams.c.state == "alarmed") | streams.c.id.in_(
    select(alarms.c.stream_id).where(IS_OPEN)
)
_WITH_ALARMS = select(streams, OPEN_COUNT.label("open_alarms"))
_URGENCY = cast(
    case(
        (_IS_ALARMED | (streams.c.state == "damaged"), -2),
        (streams.c.silent_since.is_not(None), -1),
        (streams.c.distance < 0, 0),
        else_=func.coalesce(streams.c.distance, 1e300),
    ),
    Double,
).label("urgency")


def get_stream(database: Database, redis: RedisCopies | None, name: str) -> dict[str, Any]:
    with database.read() as connection:
        row = connection.execute(_WITH_ALARMS.where(streams.c.name == name)).first()
        if row is None:
            raise no_such_stream(name)
        statuses = _statuses(connection, redis, [row])
    _mark_damaged(database, [row], statuses)
    return _show(row, statuses[row.id])


def list_streams(
    database: Database, redis: RedisCopies | None, wanted: StreamFilter
) -> dict[str, Any]:
    query = _WITH_ALARMS.where(*_conditions(wanted, database.is_sqlite)).limit(wanted.limit + 1)
    if wanted.order == "urgency":
        query = query.add_columns(_URGENCY).order_by(_URGENCY, streams.c.name)
        if wanted.cursor is not None:
            urgency, name = read_cursor(wanted.cursor, float, str)
            tied = (urgency == _URGENCY) & (streams.c.name > name)
            query = query.where((urgency < _URGENCY) | tied)
    else:
        query = query.order_by(streams.c.name)
        if wanted.cursor is not None:
            query = query.where(streams.c.name > read_cursor(wanted.cursor, str)[0])
    with database.read() as connection:
        rows = connection.execute(query).all()
        statuses = _statuses(connection, redis, rows[: wanted.limit])
        lines = _sparklines(connection, rows[: wanted.limit], wanted.sparkline)
    _mark_damaged(database, rows[: wanted.limit], statuses)
    return page(
        rows,
        wanted.limit,
        lambda row: [row.urgency, row.name] if wanted.order == "urgency" else [row.name],
        lambda row: _show(row, statuses[row.id]) | {"sparkline": lines[row.id]},
    )


def _conditions(wanted: StreamFilter, is_sqlite: bool) -> list[Any]:
    conditions = has_labels(wanted.label)
    if wanted.search:
        conditions.append(matches(wanted.search, is_sqlite))
    if wanted.state:
        conditions.append(streams.c.state == wanted.state)
    if wanted.alarmed is not None:
        conditions.append(_IS_ALARMED if wanted.alarmed else ~_IS_ALARMED)
    return conditions


def _statuses(
    connection: Connection, redis: RedisCopies | None, rows: Sequence[AnyRow]
) -> dict[int, dict[str, Any]]:
    statuses = redis.statuses([(row.id, row.version) for row in rows]) if redis and rows else {}
    missing = [row.id for row in rows if row.id not in statuses]
    for start in range(0, len(missing), _MONITORS_AT_ONCE):
        for stream in load(
            Access.through(connection), missing[start : start + _MONITORS_AT_ONCE], redis
        ):
            statuses[stream.id] = to_plain(stream.status())
            if redis and stream.monitor:
                redis.keep_status(stream.id, stream.version, statuses[stream.id])
    return statuses


def _mark_damaged(
    database: Database, rows: Sequence[AnyRow], statuses: dict[int, dict[str, Any]]
) -> None:
    """Damage shows only on loading. Once it is in the stream's row, lists can filter on it."""
    for row in rows:
        if statuses[row.id]["state"] == "damaged" != row.state:
            unchanged = (streams.c.id == row.id) & (streams.c.version == row.version)
            with suppress(*OUTAGES), database.write() as connection:
                connection.execute(streams.update().where(unchanged).values(state="damaged"))


def _sparklines(
    connection: Connection, rows: Sequence[AnyRow], length: int
) -> dict[int, list[float]]:
    lines: defaultdict[int, list[float]] = defaultdict(list)
    if length:
        ids = [row.id for row in rows]
        of_transformed = {row.id for row in rows if shows_transformed(row.settings)}
        recent = (
            select(
                streams.c.id, observations.c.y, observations.c.expected + observations.c.residual
            )
            .join(observations, observations.c.stream_id == streams.c.id)
            .where(streams.c.id.in_(ids), observations.c.position > streams.c["count"] - length)
            .order_by(streams.c.id, observations.c.position)
        )
        for stream_id, y, transformed in connection.execute(recent):
            if (value := transformed if stream_id in of_transformed else y) is not None:
                lines[stream_id].append(value)
    return lines


def _show(row: AnyRow, status: dict[str, Any]) -> dict[str, Any]:
    return {
        "name": row.name,
        "title": title(row.name, row.labels),
        **status,
        "settings": _DEFAULTS | row.settings,
        "labels": row.labels,
        "description": row.description,
        "fed_by": row.fed_by,
        "expect_every": row.expect_every,
        "time_form": row.declared_form,
        "silent": row.silent_since is not None and (row.received_at or 0) <= row.silent_since,
        "open_alarms": row.open_alarms,
        "first_index": row.first_index,
        "revision": row.revision,
        "last_time": None if row.last_time is None else format_time(row.last_time, row.time_form),
        "received_at": instant(row.received_at),
        "created_at": instant(row.created_at),
    }
