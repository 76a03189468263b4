"""Stored alarms."""

from collections.abc import Mapping, Sequence
from typing import Any

from sqlalchemy import Connection, false, func, select, text

from app.database import Database, now
from app.errors import NotFound
from app.streams.models import alarms, streams
from app.streams.titles import title
from app.tables.times import format_time

NAMED = select(alarms, streams.c.name.label("stream"), streams.c.labels).join(streams)
IS_OPEN = alarms.c.acknowledged_at.is_(None) & (alarms.c.retracted == false())
OPEN_COUNT = (
    select(func.count()).where(alarms.c.stream_id == streams.c.id, IS_OPEN).scalar_subquery()
)

_HIDDEN = ("stream_id", "position")
_INSERT = alarms.insert().returning(alarms.c.id, sort_by_parameter_order=True)
_UNRECOVERED = dict.fromkeys(("recovered_index", "recovered_time", "recovered_at"))
# On PostgreSQL a lower id can be committed after a higher one. So a transaction that is about to
# take ids says which they lie above, in the key of a shared lock that nobody ever waits for.
_SAY_FLOOR = text(
    "SELECT pg_advisory_xact_lock_shared('alarms'::regclass::oid::int,"
    " least(coalesce(max(id), 0), 2147483647)::int) FROM alarms"
)
_LOWEST_FLOOR = text(
    "SELECT min(objid::bigint) FROM pg_locks WHERE locktype = 'advisory' AND objsubid = 2"
    " AND classid = 'alarms'::regclass::oid"
    " AND database = (SELECT oid FROM pg_database WHERE datname = current_database())"
)


def instant(micros: int | None) -> str | None:
    return None if micros is None else format_time(micros)


def show(row: Mapping[Any, Any], stream: str, labels: Mapping[str, str]) -> dict[str, Any]:
    return {
        "id": row["id"],
        "stream": stream,
        "title": title(stream, labels),
        "labels": labels,
        "index": row["position"],
        **{str(name): value for name, value in row.items() if name not in _HIDDEN},
        "created_at": instant(row["created_at"]),
        "acknowledged": row["acknowledged_at"] is not None,
        "acknowledged_at": instant(row["acknowledged_at"]),
        "recovered_at": instant(row["recovered_at"]),
    }


def insert(connection: Connection, rows: Sequence[dict[str, Any]]) -> list[dict[str, Any]]:
    """Stores new alarms, and returns their whole rows."""
    if not rows:
        return []
    if connection.dialect.name != "sqlite":
        connection.execute(_SAY_FLOOR)
    ids = connection.scalars(_INSERT, rows).all()
    return [row | _UNRECOVERED | {"id": key} for row, key in zip(rows, ids, strict=True)]


def settled_ids(database: Database) -> tuple[int, int]:
    """On PostgreSQL: the id up to which no further alarm can appear, and the highest so far."""
    with database.read() as connection:
        highest = connection.scalar(select(func.max(alarms.c.id))) or 0
        floor = connection.scalar(_LOWEST_FLOOR)
    return highest if floor is None else min(floor, highest), highest


def get_alarm(connection: Connection, alarm_id: int) -> dict[str, Any]:
    row = connection.execute(NAMED.where(alarms.c.id == alarm_id)).mappings().first()
    if row is None:
        raise NotFound(f"There is no alarm {alarm_id}; GET /v1/alarms lists them.")
    return show(row, row["stream"], row["labels"])


def acknowledge(database: Database, alarm_id: int) -> dict[str, Any]:
    unseen = alarms.update().where(alarms.c.id == alarm_id, alarms.c.acknowledged_at.is_(None))
    with database.write() as connection:
        connection.execute(unseen.values(acknowledged_at=now()))
        return get_alarm(connection, alarm_id)
