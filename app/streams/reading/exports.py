"""A stream's observations, as pages of JSON or as one CSV file. Each is whole, or an error."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from sqlalchemy import Connection

from app.database import Database
from app.errors import Conflict, Invalid
from app.responses import page, read_cursor
from app.streams import export_format, store
from app.streams.alarms import instant
from app.streams.reading.ranges import find, positions
from app.streams.schemas import ObservationRange
from app.streams.stream import Stream
from app.tables.export import csv_rows

DEFAULT_LIMIT = 1_000
_ROWS_PER_CHUNK = 5_000


def list_observations(database: Database, name: str, wanted: ObservationRange) -> dict[str, Any]:
    limit = wanted.limit or DEFAULT_LIMIT
    with database.read() as connection:
        stream = find(connection, name)
        first, last = _bounds(connection, stream, wanted)
        cells, columns = _read(connection, stream, first, min(last, first + limit))
    names = stream.settings["regressors"]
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
    return page(items, limit, lambda item: [item["index"], stream.id, stream.revision], dict)


def export_csv(database: Database, name: str, wanted: ObservationRange) -> Iterator[bytes]:
    """Checks the request now, and reads the rows as they are sent.

    If history changes under it, the error breaks the connection before the answer is complete.
    """
    with database.read() as connection:
        stream = find(connection, name)
        first, last = _bounds(connection, stream, wanted)
    if wanted.limit:
        last = min(last, first + wanted.limit - 1)

    def chunks() -> Iterator[bytes]:
        yield export_format.header(stream.settings["regressors"], bool(stream.time_form))
        # A transaction a chunk, so that a slow reader holds no connection.
        for start in range(first, last + 1, _ROWS_PER_CHUNK):
            with database.read() as connection:
                _check_unchanged(find(connection, name), stream.id, stream.revision, start)
                end = min(last, start + _ROWS_PER_CHUNK - 1)
                _, (times, *values) = _read(connection, stream, start, end)
            if stream.time_form:
                values.insert(0, [time or export_format.NO_TIME for time in times])
            yield csv_rows(zip(*values, strict=True))

    return chunks()


def _bounds(connection: Connection, stream: Stream, wanted: ObservationRange) -> tuple[int, int]:
    first, last = positions(connection, stream, wanted.start, wanted.end)
    return max(first, wanted.after + 1, _seen(stream, wanted.cursor) + 1), last


def _seen(stream: Stream, cursor: str | None) -> int:
    if cursor is None:
        return 0
    # The cursors of the first release hold the index alone.
    with suppress(Invalid):
        return read_cursor(cursor, int)[0]
    seen, stream_id, revision = read_cursor(cursor, int, int, int)
    _check_unchanged(stream, stream_id, revision, seen + 1)
    return seen


def _check_unchanged(stream: Stream, stream_id: int, revision: int, position: int) -> None:
    if (stream.id, stream.revision) != (stream_id, revision):
        raise Conflict(f"Stream {stream.name!r} was corrected during the export; start again.")
    if stream.first_index > position:
        raise Conflict(
            f"Retention deleted observations of stream {stream.name!r} during the export; start "
            "again."
        )


def _read(
    connection: Connection, stream: Stream, first: int, last: int
) -> tuple[dict[str, Any], list[Any]]:
    """The stored cells, and the columns time, y and each regressor."""
    names = ("position", "received_at", "time", "y", "x")
    cells = store.read(connection, store.between(stream.id, first, last), names)
    rows = store.as_rows(cells["y"], cells["x"], stream.settings["regressors"])
    times = store.as_labels(cells["time"], stream.time_form)
    return cells, [times, cells["y"], *(column.tolist() for column in rows.x.values())]
