"""Finds a stream, and ranges of its observations by time or index."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, overload

from sqlalchemy import Connection, bindparam, select

from app.database import Database
from app.streams import by_time, store
from app.streams.models import streams
from app.streams.names import checked_name, no_such_stream
from app.streams.stream import HEAD, Stream
from app.tables.times import Form, format_time, parse_time
from breakline.arrays import Floats
from breakline.errors import LimitError

_BY_NAME = select(*streams.c[tuple(HEAD)]).where(streams.c.name == bindparam("name"))


def find(connection: Connection, name: str) -> Stream:
    """Without its monitor."""
    if (row := connection.execute(_BY_NAME, {"name": name}).first()) is None:
        raise no_such_stream(name)
    return Stream(*row)


class _Labels(Sequence[str | None]):
    """Times that are formatted only when asked for."""

    def __init__(self, times: Sequence[int | None], form: Form) -> None:
        self._times, self._form = times, form

    def __len__(self) -> int:
        return len(self._times)

    @overload
    def __getitem__(self, position: int) -> str | None: ...
    @overload
    def __getitem__(self, position: slice) -> Sequence[str | None]: ...
    def __getitem__(self, position: int | slice) -> Any:
        if isinstance(position, slice):
            return store.as_labels(self._times[position], self._form)
        time = self._times[position]
        return None if time is None else format_time(time, self._form)


@dataclass(frozen=True)
class StoredRange:
    first_index: int
    y: Floats
    x: Mapping[str, Floats]
    times: Sequence[str | None] | None
    settings: Mapping[str, Any]


def read_range(
    database: Database,
    name: str,
    start: int | str | None = None,
    end: int | str | None = None,
    *,
    limit: int,
) -> StoredRange:
    """A stream's data between two inclusive bounds: a number is an index, and text a time."""
    with database.read() as connection:
        stream = find(connection, checked_name(name))
        first, last = positions(connection, stream, start, end)
        if last - first >= limit:
            raise LimitError(
                f"The range holds {last - first + 1:,} observations; the limit is {limit:,}. "
                "Narrow it with `start` and `end`."
            )
        cells = store.read(connection, store.between(stream.id, first, last), ("time", "y", "x"))
    rows = store.as_rows(cells["y"], cells["x"], stream.settings["regressors"])
    times = stream.time_form and _Labels(cells["time"], stream.time_form)
    return StoredRange(first, rows.y, rows.x, times, stream.settings)


def positions(
    connection: Connection,
    stream: Stream,
    start: int | str | None,
    end: int | str | None,
) -> tuple[int, int]:
    """The first and last stored positions within inclusive bounds, which may be times."""
    beyond = stream.count + 1

    def first_from(bound: int | str, step: int) -> int:
        if isinstance(bound, str):
            # To a stream of instants too, a bound of 2062 is a year and no Unix time.
            like = None if stream.time_form == "instant" else stream.time_form
            time = parse_time(bound, like=like)[0] + step
            return by_time.position_from(connection, stream.id, time) or beyond
        return min(max(bound + step, stream.first_index), beyond)

    first = stream.first_index if start is None else first_from(start, 0)
    return first, (beyond if end is None else first_from(end, 1)) - 1
