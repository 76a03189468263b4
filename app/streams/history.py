"""Changes to a stream's past: corrections, and forgetting its oldest observations."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from sqlalchemy import Connection, select

from app.errors import Conflict
from app.streams import snapshots, spans, store
from app.streams.live import Live
from app.streams.models import observations, regimes, streams
from app.streams.models import snapshots as saved
from app.streams.rows import Rows
from app.tables.times import Times
from breakline.arrays import Integers

#: A correction rewrites every later row, and other writers wait for it.
MAX_REWRITTEN = 250_000


@dataclass(frozen=True)
class Revision:
    """History from `position` on, as it should be."""

    position: int
    rows: Rows
    #: When each row was first received; 0 for those that arrive now.
    received_at: Integers
    #: How many resets follow the first so many of `rows`.
    resets: Counter[int]

    def stretches(self, now: int) -> Iterator[tuple[Rows, list[int], int]]:
        """Runs of rows, each with its times of receipt and the number of resets after it."""
        start, received_at = 0, np.where(self.received_at, self.received_at, now)
        for end in sorted({*self.resets, len(self.rows)}):
            run = np.arange(start, end)
            yield self.rows.take(run), received_at[run].tolist(), self.resets[end]
            start = end


def plan_revision(connection: Connection, stream: Live, given: Rows) -> Revision:
    """Merges rows, in order of time and starting in the past, with those stored."""
    assert given.times is not None
    count, new_times = stream.monitor.count, given.times.micros
    position = store.position_from(connection, stream.id, int(new_times[0]))
    if position is not None and count - position >= MAX_REWRITTEN:
        raise Conflict(
            f"{given.where(0)}: correcting time {given.times.label(0)} would recompute "
            f"{count - position + 1:,} observations; the limit is {MAX_REWRITTEN:,}. Load the "
            "corrected series into a new stream."
        )
    later = store.between(stream.id, position or count + 1, count)
    cells = store.read(connection, later, ("time", "received_at", "y", "x"))
    if position is None or (position == stream.first_index > 1 and cells["time"][0] > new_times[0]):
        raise Conflict(
            f"{given.where(0)}: time {given.times.label(0)} is older than the observations that "
            "retention has kept, so it cannot be corrected. Leave it out, or set `on_late` to skip."
        )
    old = store.as_rows(cells["y"], cells["x"], list(given.x))
    old_times = store.as_micros(cells["time"])
    # A row without a time stays behind the row that it followed.
    old_keys = np.maximum.accumulate(old_times)
    kept = np.flatnonzero(~np.isin(old_times, new_times))
    order = np.argsort(np.concatenate([new_times, old_keys[kept]]), kind="stable")

    def merged(new: np.ndarray, stored: np.ndarray) -> np.ndarray:
        return np.concatenate([new, stored[kept]])[order]

    rows = Rows(
        merged(given.y, old.y),
        {name: merged(column, old.x[name]) for name, column in given.x.items()},
        Times(merged(new_times, old_times), given.times.form),
        lambda row: given.where(int(order[row])) if order[row] < len(given) else "A stored row",
    )
    inserted = new_times[~np.isin(new_times, old_times)]
    resets = Counter(
        seen + 1 + int(np.searchsorted(inserted, old_keys[seen]))
        for seen in (reset - position for reset in _resets_from(connection, stream.id, position))
    )
    received_at = merged(np.zeros_like(new_times), np.array(cells["received_at"]))
    return Revision(position, rows, received_at, resets)


def rewind(connection: Connection, stream: Live, position: int) -> None:
    """Takes the stream back to just before this position."""
    count = stream.monitor.count
    stream.monitor = snapshots.monitor_at(connection, stream, position - 1)
    stream.regime = stream.monitor.status().regime
    first_dropped = spans.drop(connection, stream.id, position, count)
    stream.summarised = min(stream.summarised, first_dropped - 1)
    for statement in (
        observations.delete().where(store.between(stream.id, position, count)),
        saved.delete().where(saved.c.stream_id == stream.id, saved.c["count"] >= position),
        regimes.delete().where(regimes.c.stream_id == stream.id, regimes.c.declared_at >= position),
        streams.update().where(streams.c.id == stream.id).values(revision=streams.c.revision + 1),
    ):
        connection.execute(statement)


def forget(connection: Connection, stream: Live, last: int) -> None:
    """Deletes the observations up to `last`, and keeps the monitor as it stood after them.

    The caller must save a snapshot of the stream in the same transaction.
    """
    monitor = snapshots.monitor_at(connection, stream, last)
    base = snapshots.describe(stream.id, last, monitor.status().regime, monitor.to_bytes())
    connection.execute(
        saved.delete().where(saved.c.stream_id == stream.id, saved.c["count"] < last)
    )
    snapshots.save(connection, [base | {"slot": snapshots.BASE_SLOT}])
    spans.drop(connection, stream.id, 1, last)
    connection.execute(observations.delete().where(store.between(stream.id, 1, last)))
    stream.first_index, stream.summarised = last + 1, max(stream.summarised, last)
    connection.execute(
        streams.update().where(streams.c.id == stream.id).values(first_index=last + 1)
    )


def _resets_from(connection: Connection, stream_id: int, position: int) -> list[int]:
    query = select(regimes.c.declared_at).where(
        regimes.c.stream_id == stream_id,
        regimes.c.cause == "reset",
        regimes.c.declared_at >= position,
    )
    return list(connection.scalars(query))
