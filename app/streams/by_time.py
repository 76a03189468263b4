"""Finds a stream's observations by their time.

On SQLite, an index of every row would cost a fleet's samples as much as the rows themselves. Times
rise with positions, so it indexes only some rows, the marks, and reads on from the nearest.
"""

from collections.abc import Mapping
from typing import Any

import orjson
from sqlalchemy import ColumnElement, Connection, bindparam, func, select, text

from app.database.bulk import one_of
from app.streams.late import Values
from app.streams.models import IS_MARK, observations

_PAST_ALL_POSITIONS = 1 << 62

table, _marks = observations.c, observations.alias("marks").c


def during(connection: Connection, stream_id: int, start: int, end: int) -> ColumnElement[bool]:
    """The condition for the rows from one time to another, both included."""
    return _around(connection, stream_id, start, end) & table.time.between(start, end)


def position_from(connection: Connection, stream_id: int, time: int) -> int | None:
    """The position of the first row at or after this time."""
    later = _around(connection, stream_id, time, time) & (table.time >= time)
    return connection.scalar(select(table.position).where(later).order_by(table.time).limit(1))


def values_at(connection: Connection, stream_id: int, times: list[int]) -> Mapping[int, Values]:
    """By time, y and the regressors of the rows that have one of these times."""
    query = select(*table["time", "y", "x"])
    query = query.where(table.stream_id == stream_id, one_of(table.time, "times"))
    if connection.dialect.name == "sqlite":
        times_given = func.json_each(bindparam("listed", orjson.dumps(times).decode()))
        time = times_given.table_valued("value").c.value
        low, high = _mark_before(stream_id, time), _mark_after(stream_id, time + 1)
        # Distinct, so that no row is read twice however the times lie.
        near = select(low.label("low"), high.label("high")).select_from(time.table).distinct()
        ends = near.subquery().c
        query = query.where(table.position >= ends.low, table.position < ends.high)
    found = connection.execute(query, {"times": times}).all()
    return {time: (y, *orjson.loads(x or "[]")) for time, y, x in found}


def _around(connection: Connection, stream_id: int, start: int, end: int) -> ColumnElement[bool]:
    """Few more rows than those of this period and the first one after it."""
    own = table.stream_id == stream_id
    if connection.dialect.name != "sqlite":
        return own
    return own & table.position.between(_mark_before(stream_id, start), _mark_after(stream_id, end))


def _mark_before(stream_id: int, time: Any) -> ColumnElement[int]:
    """The position of the last mark at or before a time."""
    return _first_mark(stream_id, _marks.time <= time, _marks.time.desc(), 0)


def _mark_after(stream_id: int, time: Any) -> ColumnElement[int]:
    """The position of the first mark at or after a time."""
    return _first_mark(stream_id, _marks.time >= time, _marks.time, _PAST_ALL_POSITIONS)


def _first_mark(stream_id: int, side: Any, order: Any, otherwise: int) -> ColumnElement[int]:
    marks = select(_marks.position).where(_marks.stream_id == stream_id, text(IS_MARK), side)
    return func.coalesce(marks.order_by(order).limit(1).scalar_subquery(), otherwise)
