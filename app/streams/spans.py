"""Summaries of a stream's path, a few hundred rows each, so that thinning never reads it all."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from sqlalchemy import Connection, select

from app.streams import store
from app.streams.answers import path_columns
from app.streams.live import Live
from app.streams.models import spans
from app.streams.thinning import EXTREMES, as_extremes
from breakline.monitoring.results import Path

SPAN_LENGTH = 256
# The most observations that one row of `spans` covers.
_LONGEST_ROW = 8 * SPAN_LENGTH
# Up to this many rows are read as they are, for detail finer than a span.
_DIRECT_ROWS = 20_000
_INSERT = spans.insert()


class Buffer:
    """Summarises large batches while their paths are at hand, to save reading them back."""

    def __init__(self) -> None:
        self._rows: list[dict[str, Any]] = []

    def add(self, stream: Live, path: Path) -> None:
        if len(path.y) >= SPAN_LENGTH and path.index[0] == stream.summarised + 1:
            self._rows += _summarise(stream, path_columns(path))

    def flush(self, connection: Connection) -> None:
        if self._rows:
            connection.execute(_INSERT, self._rows)
            self._rows = []


def catch_up(connection: Connection, stream: Live) -> None:
    """Summarises the stored rows after the last span, once there are enough of them."""
    if (count := stream.monitor.count) - stream.summarised >= SPAN_LENGTH:
        columns = store.read_path(
            connection, store.between(stream.id, stream.summarised + 1, count)
        )
        connection.execute(_INSERT, _summarise(stream, columns))


def drop(connection: Connection, stream_id: int, first: int, last: int) -> int:
    """Deletes the spans that touch these positions, and returns where the earliest began."""
    touching = (spans.c.last_index >= first) & (spans.c.first_index <= last)
    deletion = spans.delete().where(spans.c.stream_id == stream_id, touching)
    return min(connection.scalars(deletion.returning(spans.c.first_index)), default=first)


def extremes_between(connection: Connection, stream_id: int, first: int, last: int) -> np.ndarray:
    """The extremes of consecutive short stretches that together cover these positions."""
    if last - first < _DIRECT_ROWS:
        return as_extremes(store.read_path(connection, store.between(stream_id, first, last)))
    inside = connection.execute(
        select(spans.c.first_index, spans.c.last_index, spans.c.extremes)
        .where(spans.c.stream_id == stream_id, spans.c.last_index.between(first, last))
        .where(spans.c.first_index >= first)
        .order_by(spans.c.last_index)
    ).all()
    start, end = (inside[0].first_index, inside[-1].last_index) if inside else (last + 1, last)

    def edge(low: int, high: int) -> bytes:
        if low > high:
            return b""
        return _packed(store.read_path(connection, store.between(stream_id, low, high)))

    parts = [edge(first, start - 1), *(span.extremes for span in inside), edge(end + 1, last)]
    return np.frombuffer(b"".join(parts), EXTREMES)


def _summarise(stream: Live, columns: Mapping[str, Any]) -> list[dict[str, Any]]:
    rows = []
    for start in range(0, len(columns["y"]), _LONGEST_ROW):
        part = {name: column[start : start + _LONGEST_ROW] for name, column in columns.items()}
        first, stream.summarised = stream.summarised + 1, int(part["position"][-1])
        bounds = {"first_index": first, "last_index": stream.summarised}
        rows.append({"stream_id": stream.id, **bounds, "extremes": _packed(part)})
    return rows


def _packed(columns: Mapping[str, Any]) -> bytes:
    return as_extremes(columns, max(1, len(columns["y"]) // SPAN_LENGTH)).tobytes()
