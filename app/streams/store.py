"""Reads the table `observations`, as columns."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from operator import itemgetter
from typing import Any

import numpy as np
import orjson
from sqlalchemy import ColumnElement, Connection, select

from app.database import AnyRow
from app.database.bulk import one_of, select_given
from app.streams.answers import BAND
from app.streams.models import observations
from app.streams.reading.thinning import DETECTORS
from app.streams.rows import Rows
from app.streams.time_forms import NO_TIME
from app.tables.times import Form, Times, format_times

#: What a monitor finds for an observation, in the order of `MonitorResult.row`.
FINDINGS = (
    "residual",
    *(f"{name}{part}" for name in DETECTORS for part in ("", "_threshold")),
    *BAND,
)
PATH_COLUMNS = ("position", "y", *FINDINGS)

table = observations.c


def x_cells(rows: Rows) -> Sequence[str | None]:
    """The column `x`."""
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


def read_ranges(
    connection: Connection, ranges: Sequence[tuple[int, int, int]], names: Sequence[str]
) -> dict[int, list[AnyRow]]:
    """By stream, the rows in these ranges of a stream's id, a first and a last position.

    Each row holds `stream_id`, `position` and these columns.
    """
    columns = ", ".join(f'o."{name}"' for name in ("stream_id", "position", *names))
    inside = "stream_id = column1 AND position BETWEEN column2 AND column3"
    # Both forms make the database look each range up, rather than read the whole table.
    source = f"LATERAL (SELECT * FROM observations WHERE {inside} OFFSET 0) AS o"
    if connection.dialect.name == "sqlite":
        source = f"observations AS o WHERE {inside}"
    query = f"SELECT {columns} FROM ({{rows}}) AS given CROSS JOIN {source}"
    found: defaultdict[int, list[AnyRow]] = defaultdict(list)
    for row in select_given(connection, query, list(zip(*ranges, strict=True))):
        found[row[0]].append(row)
    for rows in found.values():
        rows.sort(key=itemgetter(1))
    return found


def read_path(connection: Connection, condition: ColumnElement[bool]) -> dict[str, Any]:
    """The path's columns as arrays, NaN where undefined, and `time` as a tuple."""
    columns = read(connection, condition, ("time", *PATH_COLUMNS))
    for name in PATH_COLUMNS:
        columns[name] = np.array(columns[name], np.int64 if name == "position" else np.float64)
    return columns


def as_rows(
    y: Sequence[float],
    x: Sequence[Any],
    regressors: Sequence[str],
    times: Sequence[int | None] | None = None,
    form: Form | None = None,
) -> Rows:
    """Stored cells as rows."""
    rows = Rows(np.array(y, dtype=np.float64))
    if times is not None and times.count(None) < len(times):
        rows.times = Times(as_micros(times), form or "instant")
    if regressors:
        matrix = np.array(orjson.loads(f"[{','.join(x)}]"), dtype=np.float64)
        columns = np.ascontiguousarray(matrix.reshape(len(y), len(regressors)).T)
        rows.x = dict(zip(regressors, columns, strict=True))
    return rows


def as_micros(times: Sequence[int | None]) -> Any:
    return np.array([NO_TIME if time is None else time for time in times], dtype=np.int64)


def as_labels(times: Sequence[int | None], form: Form | None) -> Sequence[str | None]:
    labels = format_times([time for time in times if time is not None], form or "instant")
    if len(labels) == len(times):
        return labels
    remaining = iter(labels)
    return [None if time is None else next(remaining) for time in times]


def labels_at(
    connection: Connection, stream_id: int, positions: Iterable[int], form: Form | None
) -> dict[int, str | None]:
    """By position, the times of those of these rows that retention has left."""
    if form is None:
        return {}
    query = select(table.position, table.time)
    query = query.where(table.stream_id == stream_id, one_of(table.position, "positions"))
    found = connection.execute(query, {"positions": sorted(set(positions))}).all()
    labels = as_labels([row.time for row in found], form)
    return {row.position: label for row, label in zip(found, labels, strict=True)}


def time_before(connection: Connection, stream_id: int, position: int) -> int | None:
    """The latest time of a row before this position."""
    query = select(table.time).where(between(stream_id, 1, position - 1), table.time.is_not(None))
    return connection.scalar(query.order_by(table.position.desc()).limit(1))
