"""Mutes: times in which some streams' alarms are stored but sent to nobody."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

from sqlalchemy import Connection, RowMapping, delete, func, insert, select

from app.alerts.selection import Selection
from app.database import Database, now
from app.errors import Conflict, NotFound
from app.incidents.models import mutes
from app.records import SECOND, new_id

MAX_UNENDED = 1000

# An observation from within a mute is still muted if it arrives this long after the end.
_LATENESS = 3600 * SECOND


class Mutes:
    """Those that apply to one transaction. They are read when first asked about."""

    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        self._now = now()

    @cached_property
    def _current(self) -> list[tuple[int, int, Selection]]:
        query = select(mutes).where(mutes.c.end > self._now - _LATENESS)
        rows = self._connection.execute(query)
        return [(row.start, row.end, Selection(row.streams, row.labels)) for row in rows]

    def cover(self, stream: str, labels: Mapping[str, str], observed_at: int | None = None) -> bool:
        moments = [self._now] if observed_at is None else [self._now, observed_at]
        return any(
            any(start <= moment < end for moment in moments) and selection.holds(stream, labels)
            for start, end, selection in self._current
        )


def create(connection: Connection, fields: Mapping[str, Any]) -> RowMapping:
    unended = select(func.count()).where(mutes.c.end > now())
    if connection.execute(unended).scalar_one() >= MAX_UNENDED:
        raise Conflict(f"{MAX_UNENDED:,} mutes have not ended yet, which is the limit; delete one.")
    fresh = insert(mutes).values(id=new_id("mute"), created_at=now(), **fields)
    return connection.execute(fresh.returning(mutes)).mappings().one()


def newest(
    database: Database, ended: bool | None, before: str | None, limit: int
) -> Sequence[RowMapping]:
    query = select(mutes).order_by(mutes.c.id.desc()).limit(limit)
    if ended is not None:
        query = query.where(mutes.c.end <= now() if ended else mutes.c.end > now())
    if before:
        query = query.where(mutes.c.id < before)
    with database.read() as connection:
        return connection.execute(query).mappings().all()


def remove(database: Database, mute_id: str) -> None:
    with database.write() as connection:
        if not connection.execute(delete(mutes).where(mutes.c.id == mute_id)).rowcount:
            raise NotFound("There is no such mute; GET /v1/mutes lists them.")
