"""A stream's path, whole or thinned."""

import zlib
from typing import Any

from sqlalchemy import Connection, false, func, select

from app.database import Database
from app.errors import Conflict
from app.streams import store
from app.streams.answers import landmarks, path_answer, reported_detectors
from app.streams.models import alarms, observations
from app.streams.reading import spans
from app.streams.reading.ranges import find, positions
from app.streams.reading.thinning import choose
from app.streams.schemas import PathRange

DEFAULT_LIMIT = 1_000


def read_path(
    database: Database, name: str, wanted: PathRange, known_tags: str
) -> tuple[str, dict[str, Any] | None]:
    """The ETag, and the path unless `known_tags` holds that tag."""
    with database.read() as connection:
        stream = find(connection, name)
        if wanted.revision not in (None, stream.revision):
            raise Conflict(f"Stream {name!r} has been corrected; read its path from the start.")
        digest = zlib.crc32(repr(wanted).encode())
        tag = f'"{stream.id:x}-{stream.version:x}-{digest:x}"'
        if tag in known_tags or known_tags.strip() == "*":
            return tag, None
        first, end = positions(connection, stream, wanted.after + 1, wanted.until)
        if wanted.start or wanted.end:
            timed = positions(connection, stream, wanted.start, wanted.end)
            first, end = max(first, timed[0]), min(end, timed[1])
        limit = wanted.limit or (None if wanted.max_points else DEFAULT_LIMIT)
        last = end if limit is None else min(end, first + limit - 1)
        condition = store.between(stream.id, first, last)
        thinned = wanted.max_points is not None and last - first >= wanted.max_points
        if wanted.max_points and thinned:
            shown = _thinned(connection, stream.id, first, last, wanted.max_points)
            own = observations.c.stream_id == stream.id
            condition = own & observations.c.position.in_(shown)
        columns = store.read_path(connection, condition)
    if stream.settings["mode"] != "auto":
        del columns["expected"]
    times = store.as_labels(columns["time"], stream.time_form)
    return tag, {
        **path_answer(columns, times, reported_detectors(stream.settings)),
        "next": last if last < end else None,
        "thinned": thinned,
        "count": stream.count,
        "revision": stream.revision,
    }


def _thinned(
    connection: Connection, stream_id: int, first: int, last: int, max_points: int
) -> list[int]:
    crossings = connection.execute(
        select(alarms.c.position, alarms.c.break_index, alarms.c.recovered_index)
        .where(alarms.c.stream_id == stream_id, alarms.c.retracted == false())
        .where(func.coalesce(alarms.c.recovered_index, alarms.c.position) >= first)
        .where(alarms.c.break_index <= last)
        .order_by(alarms.c.position)
    ).all()
    extremes = spans.extremes_between(connection, stream_id, first, last)
    return choose(extremes, (first, last), landmarks(crossings), max_points).tolist()
