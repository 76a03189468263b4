"""Summaries of a stream's path, a few hundred rows each, so that thinning never reads it all."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from sqlalchemy import Connection, select

from app.streams import store
from app.streams.answers import reported_detectors
from app.streams.models import spans
from app.streams.reading.thinning import EXTREMES, as_extremes
from app.streams.stream import Stream

SPAN_LENGTH = 256
_SUMMARISED_EVERY = 4 * SPAN_LENGTH
# The most observations that one row of `spans` covers.
_LONGEST_ROW = 8 * SPAN_LENGTH
# Up to this many rows are read as they are, for detail finer than a span.
_DIRECT_ROWS = 20_000


def due_at(stream: Stream) -> int:
    """The count at which the stream's single observations are to be read back and summarised."""
    return stream.turn_after(stream.summarised + SPAN_LENGTH - 1, _SUMMARISED_EVERY)


def summarise(stream_id: int, columns: Mapping[str, Any]) -> list[dict[str, Any]]:
    """The rows of `spans` for a piece of path."""
    rows = []
    for start in range(0, len(columns["y"]), _LONGEST_ROW):
        part = {name: column[start : start + _LONGEST_ROW] for name, column in columns.items()}
        first, last = part["position"][[0, -1]].tolist()
        bounds = {"first_index": first, "last_index": last}
        rows.append({"stream_id": stream_id, **bounds, "extremes": _packed(part)})
    return rows


def summarise_stored(connection: Connection, stream: Stream, last: int) -> list[dict[str, Any]]:
    """`summarise` for the stored rows that no span covers yet, up to this position."""
    names = ["y", "residual"]
    for detector in reported_detectors(stream.settings):
        names += [detector, f"{detector}_threshold"]
    cells = store.read(connection, store.between(stream.id, stream.summarised + 1, last), names)
    columns: dict[str, Any] = {name: np.array(cells[name], np.float64) for name in names}
    columns["position"] = np.arange(last + 1 - len(cells["y"]), last + 1)
    return summarise(stream.id, columns)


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


def _packed(columns: Mapping[str, Any]) -> bytes:
    return as_extremes(columns, max(1, len(columns["y"]) // SPAN_LENGTH)).tobytes()
