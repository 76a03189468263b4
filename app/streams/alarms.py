"""Stored alarms."""

from collections.abc import Mapping, Sequence
from typing import Any

from sqlalchemy import Connection, false, func, select

from app.database import AnyRow, Database, now
from app.errors import NotFound
from app.responses import page, read_cursor
from app.streams.models import alarms, streams
from app.tables.times import format_time

_NAMED = select(alarms, streams.c.name.label("stream")).join(streams)
_HIDDEN = ("stream_id", "position")

IS_OPEN = alarms.c.acknowledged_at.is_(None) & (alarms.c.retracted == false())
OPEN_COUNT = (
    select(func.count()).where(alarms.c.stream_id == streams.c.id, IS_OPEN).scalar_subquery()
)


def instant(micros: int | None) -> str | None:
    return None if micros is None else format_time(micros)


def show(row: Mapping[Any, Any], stream: str) -> dict[str, Any]:
    return {
        "id": row["id"],
        "stream": stream,
        "index": row["position"],
        **{str(name): value for name, value in row.items() if name not in _HIDDEN},
        "created_at": instant(row["created_at"]),
        "acknowledged": row["acknowledged_at"] is not None,
        "acknowledged_at": instant(row["acknowledged_at"]),
    }


def record(
    connection: Connection, stream: Any, found: Sequence[dict[str, Any]], earlier: list[AnyRow]
) -> list[dict[str, Any]]:
    """Stores alarms, and returns those that are news.

    One that reports the same change as an `earlier`, retracted one takes its place instead.
    """
    news = []
    for alarm in found:
        values = {"position" if name == "index" else name: v for name, v in alarm.items()}
        values["retracted"] = False
        if same := next((old for old in earlier if _same_change(old, alarm)), None):
            earlier.remove(same)
            connection.execute(alarms.update().where(alarms.c.id == same.id), values)
        else:
            values |= {"stream_id": stream.id, "created_at": now(), "acknowledged_at": None}
            values["id"] = connection.scalar(alarms.insert().returning(alarms.c.id), values)
            news.append(show(values, stream.name))
    return news


def retract_from(connection: Connection, stream_id: int, position: int) -> list[AnyRow]:
    """Retracts the alarms raised at or after a position, and returns them, oldest first."""
    later = (alarms.c.stream_id == stream_id) & (alarms.c.position >= position)
    standing_first = (alarms.c.retracted, alarms.c.position)
    found = connection.execute(select(alarms).where(later).order_by(*standing_first)).all()
    connection.execute(alarms.update().where(later).values(retracted=True))
    return list(found)


def _same_change(old: AnyRow, new: Mapping[str, Any]) -> bool:
    overlap = old.break_index <= new["index"] and new["break_index"] <= old.position
    # Inserted rows shift positions, but not times.
    same_date = old.break_time is not None and old.break_time == new["break_time"]
    same_kind = (old.detector, old.direction) == (new["detector"], new["direction"])
    return same_kind and (overlap or same_date)


def list_alarms(
    database: Database,
    *,
    stream: str | None,
    acknowledged: bool | None,
    include_retracted: bool,
    newest_first: bool,
    limit: int,
    cursor: str | None,
) -> dict[str, Any]:
    query = _NAMED.order_by(alarms.c.id.desc() if newest_first else alarms.c.id).limit(limit + 1)
    if cursor is not None:
        (seen,) = read_cursor(cursor, int)
        query = query.where(alarms.c.id < seen if newest_first else alarms.c.id > seen)
    if acknowledged is not None:
        when = alarms.c.acknowledged_at
        query = query.where(when.is_not(None) if acknowledged else when.is_(None))
    if not include_retracted:
        query = query.where(alarms.c.retracted == false())
    if stream is not None:
        query = query.where(streams.c.name == stream)
    with database.read() as connection:
        rows = connection.execute(query).mappings().all()
    return page(rows, limit, lambda row: [row["id"]], lambda row: show(row, row["stream"]))


def get_alarm(connection: Connection, alarm_id: int) -> dict[str, Any]:
    row = connection.execute(_NAMED.where(alarms.c.id == alarm_id)).mappings().first()
    if row is None:
        raise NotFound(f"There is no alarm {alarm_id}; GET /v1/alarms lists them.")
    return show(row, row["stream"])


def acknowledge(database: Database, alarm_id: int) -> dict[str, Any]:
    unseen = alarms.update().where(alarms.c.id == alarm_id, alarms.c.acknowledged_at.is_(None))
    with database.write() as connection:
        connection.execute(unseen.values(acknowledged_at=now()))
        return get_alarm(connection, alarm_id)
