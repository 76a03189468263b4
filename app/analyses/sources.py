"""An analysis's data, from the body, a stored stream or a file."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from app.analyses.requests import AnalysisRequest
from app.database import Database
from app.errors import Invalid
from app.streams.reading.ranges import read_range
from app.tables.model import Series
from app.tables.times import Times, parse_times
from breakline.arrays import Floats, as_column, as_columns
from breakline.checks import within_limit
from breakline.registry import Method

#: A longer range would hold the database and the service's memory for too long.
MAX_STREAM_ROWS = 1_000_000
# Methods refuse for themselves, but handing them more than this would take seconds.
_MOST_ROWS_PASSED_ON = 2_000_000
_CELL_TYPES = frozenset({float, int, str, type(None)})


@dataclass(frozen=True)
class Source:
    """The data, and what the answer says about where they came from."""

    y: Floats
    x: Mapping[str, Floats]
    times: Times | list[str | None] | None
    file: Mapping[str, Any] | None = None
    stream: Mapping[str, Any] | None = None


def from_file(asked: AnalysisRequest, series: Series) -> Source:
    """The columns that the table reader found."""
    _refuse_beside(asked, "a file", "stream", "start", "end")
    return Source(series.y, series.x, series.times, file=series.report.to_dict())


def from_request(asked: AnalysisRequest, method: Method, database: Database) -> Source:
    """The posted columns, or the range of the stream that the request names. Blocking."""
    if asked.stream is not None:
        _refuse_beside(asked, "stream", "y", "x", "time")
        limit = min(method.max_observations, MAX_STREAM_ROWS)
        stored = read_range(database, asked.stream, asked.start, asked.end, limit=limit)
        last = stored.first_index + len(stored.y) - 1
        return Source(
            stored.y,
            stored.x if method.takes_x else {},
            list(stored.times[:]) if stored.times else None,
            stream={"name": asked.stream, "start": stored.first_index, "end": last},
        )
    if asked.y is None:
        raise Invalid("There are no data. Send y, name a stream, or post a file.")
    _refuse_beside(asked, "y", "start", "end")
    x = getattr(asked, "x", None) or {}
    for name, column in [("y", asked.y), *x.items()]:
        _refuse_other_types(name, column)
    y = as_column(asked.y, "y")
    columns = as_columns(x, len(y))
    if len(y) > _MOST_ROWS_PASSED_ON:
        complete = int(np.isfinite(sum(columns.values(), y)).sum())
        within_limit(complete, method.max_observations, "This method")
    return Source(y, columns, _rising_times(asked.time, len(y)))


def _refuse_beside(asked: AnalysisRequest, source: str, *names: str) -> None:
    for name in names:
        if getattr(asked, name, None) is not None:
            raise Invalid(f"{name} does not go with {source}; leave one of them out.")


def _refuse_other_types(name: str, column: list[Any]) -> None:
    if not _CELL_TYPES.issuperset(map(type, column)):
        row = next(i for i, cell in enumerate(column) if type(cell) not in _CELL_TYPES)
        raise Invalid(f"Row {row + 1}: {name[:60]} must be a number, or null where it is missing.")


def _rising_times(values: list[Any] | None, rows: int) -> Times | None:
    if values is None:
        return None
    if len(values) != rows:
        raise Invalid(f"time has {len(values)} values but y has {rows}; they must match.")
    times = parse_times(values)
    late = np.flatnonzero(np.diff(times.micros) <= 0)
    if len(late):
        row = int(late[0]) + 1
        raise Invalid(
            f"Row {row + 1}: the time {times.label(row)} does not come after "
            f"{times.label(row - 1)}. Send the rows oldest first and each time once, with a zone "
            "if the clocks change; or post a file, which is sorted and takes timezone and on_late."
        )
    return times
