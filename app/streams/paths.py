"""A stream's path and observations, a page at a time."""

import zlib
from collections.abc import Iterator, Mapping
from typing import Any

from sqlalchemy import Connection, false, select

from app.database import Database
from app.errors import Conflict
from app.responses import page, read_cursor
from app.streams import spans, store
from app.streams.alarms import instant
from app.streams.answers import landmarks, path_answer, reported_detectors
from app.streams.models import alarms, observations
from app.streams.queries import find, positions
from app.streams.schemas import ObservationRange, PathRange
from app.streams.thinning import choose
from app.tables.export import csv_rows

DEFAULT_LIMIT = 1_000
_ROWS_PER_CHUNK = 5_000


def read_path(
    database: Database, name: str, wanted: PathRange, known_tags: str
) -> tuple[str, dict[str, Any] | None]:
    """The ETag, and the path unless `known_tags` holds that tag."""
    with database.read() as connection:
        stream = find(connection, name)
        digest = zlib.crc32(
            repr((wanted.after, wanted.until, wanted.limit, wanted.max_points)).encode()
        )
        tag = f'"{stream["id"]:x}-{stream["version"]:x}-{digest:x}"'
        if tag in known_tags or known_tags.strip() == "*":
            return tag, None
        first, end = positions(connection, stream, wanted.after + 1, wanted.until)
        limit = wanted.limit or (None if wanted.max_points else DEFAULT_LIMIT)
        last = end if limit is None else min(end, first + limit - 1)
        condition = store.between(stream["id"], first, last)
        thinned = wanted.max_points is not None and last - first >= wanted.max_points
        if wanted.max_points and thinned:
            shown = _thinned(connection, stream["id"], first, last, wanted.max_points)
            own = observations.c.stream_id == stream["id"]
            condition = own & observations.c.position.in_(shown)
        columns = store.read_path(connection, condition)
    times = store.as_labels(columns["time"], stream["time_form"])
    return tag, {
        **path_answer(columns, times, reported_detectors(stream["settings"]["detectors"])),
        "next": last if last < end else None,
        "thinned": thinned,
        "count": stream["count"],
        "revision": stream["revision"],
    }


def _thinned(
    connection: Connection, stream_id: int, first: int, last: int, max_points: int
) -> list[int]:
    crossings = connection.execute(
        select(alarms.c.position, alarms.c.break_index)
        .where(alarms.c.stream_id == stream_id, alarms.c.retracted == false())
        .where(alarms.c.position >= first, alarms.c.break_index <= last)
        .order_by(alarms.c.position)
    ).all()
    extremes = spans.extremes_between(connection, stream_id, first, last)
    return choose(extremes, (first, last), landmarks(crossings), max_points).tolist()


def list_observations(database: Database, name: str, wanted: ObservationRange) -> dict[str, Any]:
    limit = wanted.limit or DEFAULT_LIMIT
    with database.read() as connection:
        stream = find(connection, name)
        first, last = _bounds(connection, stream, wanted)
        cells, columns = _read(connection, stream, first, min(last, first + limit))
    names = stream["settings"]["regressors"]
    items = [
        {
            "index": position,
            "time": time,
            "y": y,
            "x": dict(zip(names, x, strict=True)),
            "received_at": instant(received_at),
        }
        for position, received_at, time, y, *x in zip(
            cells["position"], cells["received_at"], *columns, strict=True
        )
    ]
    return page(items, limit, lambda item: [item["index"]], dict)


def export_csv(database: Database, name: str, wanted: ObservationRange) -> Iterator[bytes]:
    """Checks the request now, and reads the rows as they are sent."""
    with database.read() as connection:
        stream = find(connection, name)
        first, last = _bounds(connection, stream, wanted)
    if wanted.limit:
        last = min(last, first + wanted.limit - 1)
    # A stream without times has no time column, so that its export reads back as it is.
    skip = 0 if stream["time_form"] else 1

    def chunks() -> Iterator[bytes]:
        yield csv_rows([["time", "y", *stream["settings"]["regressors"]][skip:]])
        # A transaction a chunk, so that a slow reader holds no connection.
        for start in range(first, last + 1, _ROWS_PER_CHUNK):
            with database.read() as connection:
                current = find(connection, name)
                if any(current[key] != stream[key] for key in ("id", "revision")):
                    raise Conflict(f"Stream {name!r} was revised during the export; try again.")
                end = min(last, start + _ROWS_PER_CHUNK - 1)
                _, columns = _read(connection, stream, start, end)
            yield csv_rows(zip(*columns[skip:], strict=True))

    return chunks()


def _bounds(
    connection: Connection, stream: Mapping[Any, Any], wanted: ObservationRange
) -> tuple[int, int]:
    first, last = positions(connection, stream, wanted.start, wanted.end)
    seen = 0 if wanted.cursor is None else read_cursor(wanted.cursor, int)[0]
    return max(first, wanted.after + 1, seen + 1), last


def _read(
    connection: Connection, stream: Mapping[Any, Any], first: int, last: int
) -> tuple[dict[str, Any], list[Any]]:
    """The stored cells, and the columns time, y and each regressor."""
    names = ("position", "received_at", "time", "y", "x")
    cells = store.read(connection, store.between(stream["id"], first, last), names)
    rows = store.as_rows(cells["y"], cells["x"], stream["settings"]["regressors"])
    times = store.as_labels(cells["time"], stream["time_form"])
    return cells, [times, cells["y"], *(column.tolist() for column in rows.x.values())]
