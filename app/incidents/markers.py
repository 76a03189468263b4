"""Markers: deploys and other known events, to be read beside the alarms."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

from sqlalchemy import Connection, RowMapping, delete, func, insert, select, tuple_

from app.database import Database, now
from app.errors import NotFound
from app.incidents.models import markers
from app.records import SECOND, new_id

# A bad deploy can take a while to show.
_BEFORE_A_START = 30 * 60 * SECOND
_LOOKED_AT, _SHOWN = 200, 5


def create(database: Database, fields: Mapping[str, Any]) -> RowMapping:
    fresh = insert(markers).values(id=new_id("mark"), created_at=now(), **fields)
    with database.write() as connection:
        return connection.execute(fresh.returning(markers)).mappings().one()


def newest(
    database: Database,
    start: int | None,
    end: int | None,
    before: tuple[int, str] | None,
    limit: int,
) -> Sequence[RowMapping]:
    query = select(markers).order_by(markers.c.time.desc(), markers.c.id.desc()).limit(limit)
    if start is not None:
        query = query.where(markers.c.time >= start)
    if end is not None:
        query = query.where(markers.c.time <= end)
    if before:
        query = query.where(tuple_(markers.c.time, markers.c.id) < before)
    with database.read() as connection:
        return connection.execute(query).mappings().all()


def remove(database: Database, marker_id: str) -> None:
    with database.write() as connection:
        if not connection.execute(delete(markers).where(markers.c.id == marker_id)).rowcount:
            raise NotFound("There is no such marker; GET /v1/markers lists them.")


def around(connection: Connection, start: int, reach: int) -> Sequence[RowMapping]:
    """The markers near the start of an incident, nearest first, whatever their labels."""
    near = markers.c.time.between(start - max(reach, _BEFORE_A_START), start + reach)
    query = select(markers).where(near).order_by(func.abs(markers.c.time - start), markers.c.id)
    return connection.execute(query.limit(_LOOKED_AT)).mappings().all()


def concerning(
    candidates: Sequence[RowMapping], label_sets: Collection[Mapping[str, str]]
) -> list[RowMapping]:
    """The first few whose labels some stream has."""
    found = []
    for marker in candidates:
        wanted = marker["labels"].items()
        if not wanted or any(wanted <= labels.items() for labels in label_sets):
            found.append(marker)
            if len(found) == _SHOWN:
                break
    return found
