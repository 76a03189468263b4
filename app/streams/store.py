"""Reads and writes the table `observations`, as columns."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import orjson
from sqlalchemy import ColumnElement, Connection, select

from app.database import AnyRow
from app.database.bulk import insert_columns, one_of
from app.streams.answers import path_columns
from app.streams.late import Values
from app.streams.models import observations
from app.streams.rows import Rows
from app.streams.thinning import DETECTORS
from app.tables.times import Form, format_times
from breakline.monitoring.results import Path

#: Stands for "no time" in an array of times.
NO_TIME = np.iinfo(np.int64).min
PATH_COLUMNS = (
    "position",
    "y",
    "residual",
    *(f"{name}{part}" for name in DETECTORS for part in ("", "_threshold")),
)

table = observations.c


class Buffer:
    """Observations of any number of streams, waiting to be inserted together."""

    def __init__(self) -> None:
        self._pieces: list[tuple[int, Rows, dict[str, Any], Any]] = []

    def add(self, stream_id: int, rows: Rows, path: Path, received_at: Any) -> None:
        """`received_at` is one instant, or a list with one a row."""
        self._pieces.append((stream_id, rows, path_columns(path), received_at))

    def flush(self, connection: Connection) -> None:
        if not self._pieces:
            return
        ids, batches, paths, arrivals = zip(*self._pieces, strict=True)
        self._pieces = []
        sizes = [len(rows.y) for rows in batches]
        received_at: list[int] = []
        for size, arrival in zip(sizes, arrivals, strict=True):
            received_at += arrival if isinstance(arrival, list) else [arrival] * size
        columns: dict[str, Any] = {
            "stream_id": np.repeat(ids, sizes),
            "received_at": np.array(received_at),
        }
        # Columns that nobody uses are left out, since even a NULL has to be bound.
        for name in PATH_COLUMNS:
            if any(name in path for path in paths):
                columns[name] = np.concatenate(
                    [
                        path[name] if name in path else np.full(size, np.nan)
                        for path, size in zip(paths, sizes, strict=True)
                    ]
                )
        if any(rows.times is not None for rows in batches):
            columns["time"] = _time_cells(batches)
        if any(rows.x for rows in batches):
            columns["x"] = [cell for rows in batches for cell in _x_cells(rows)]
        insert_columns(connection, observations, columns)


def _time_cells(batches: Sequence[Rows]) -> Any:
    micros = np.concatenate(
        [
            np.full(len(rows), NO_TIME) if rows.times is None else rows.times.micros
            for rows in batches
        ]
    )
    absent = micros == NO_TIME
    return np.where(absent, np.array(None), micros).tolist() if absent.any() else micros


def _x_cells(rows: Rows) -> Sequence[str | None]:
    if not rows.x:
        return [None] * len(rows)
    text = orjson.dumps(np.column_stack(list(rows.x.values())), option=orjson.OPT_SERIALIZE_NUMPY)
    return text[1:-1].decode().replace("],[", "] [").split()


def between(stream_id: int, first: int, last: int) -> ColumnElement[bool]:
    return (table.stream_id == stream_id) & table.position.between(first, last)


def read(
    connection: Connection, condition: ColumnElement[bool], names: Iterable[str]
) -> dict[str, Any]:
    """These columns of the matching rows of one stream, in order, as tuples."""
    query = select(*(table[name] for name in names)).where(condition).order_by(table.position)
    result = connection.execute(query)
    keys = list(result.keys())
    return dict(zip(keys, list(zip(*result.all(), strict=True)) or [()] * len(keys), strict=True))


def read_path(connection: Connection, condition: ColumnElement[bool]) -> dict[str, Any]:
    """The path's columns as arrays, NaN where undefined, and `time` as a tuple."""
    columns = read(connection, condition, ("time", *PATH_COLUMNS))
    for name in PATH_COLUMNS:
        columns[name] = np.array(columns[name], np.int64 if name == "position" else np.float64)
    return columns


def as_rows(y: Sequence[float], x: Sequence[Any], regressors: Sequence[str]) -> Rows:
    """Stored cells of y and x, without their times."""
    response = np.array(y, dtype=np.float64)
    if not regressors:
        return Rows(response)
    matrix = np.array(orjson.loads(f"[{','.join(x)}]"), dtype=np.float64)
    columns = np.ascontiguousarray(matrix.reshape(len(y), len(regressors)).T)
    return Rows(response, dict(zip(regressors, columns, strict=True)))


def as_micros(times: Sequence[int | None]) -> Any:
    return np.array([NO_TIME if time is None else time for time in times], dtype=np.int64)


def as_labels(times: Sequence[int | None], form: Form | None) -> Sequence[str | None]:
    labels = format_times([time for time in times if time is not None], form or "instant")
    if len(labels) == len(times):
        return labels
    remaining = iter(labels)
    return [None if time is None else next(remaining) for time in times]


def values_at(connection: Connection, stream_id: int, times: list[int]) -> Mapping[int, Values]:
    """By time, y and the regressors of the rows that have one of these times."""
    return {
        row.time: (row.y, *orjson.loads(row.x or "[]"))
        for row in _having(connection, stream_id, "time", times, ("y", "x"))
    }


def labels_at(
    connection: Connection, stream_id: int, positions: Iterable[int], form: Form | None
) -> dict[int, str | None]:
    """By position, the times of those of these rows that retention has left."""
    if form is None:
        return {}
    found = _having(connection, stream_id, "position", sorted(set(positions)), ("time",))
    labels = as_labels([row.time for row in found], form)
    return {row.position: label for row, label in zip(found, labels, strict=True)}


def position_from(connection: Connection, stream_id: int, time: int) -> int | None:
    """The position of the first row at or after this time."""
    query = select(table.position).where(table.stream_id == stream_id, table.time >= time)
    return connection.scalar(query.order_by(table.time).limit(1))


def _having(
    connection: Connection, stream_id: int, key: str, values: list[int], names: Sequence[str]
) -> Sequence[AnyRow]:
    query = select(*(table[name] for name in (key, *names)))
    query = query.where(table.stream_id == stream_id, one_of(table[key], "values"))
    return connection.execute(query, {"values": values}).all()
