"""Corrects stored observations, and inserts late ones."""

import numpy as np

from app.errors import Conflict
from app.streams import by_time
from app.streams.history import rewrite
from app.streams.ingest.draft import Draft
from app.streams.ingest.journal import Audience
from app.streams.rows import Rows
from app.streams.stream import Stream
from app.tables.times import Times


def revise(draft: Draft, stream: Stream, given: Rows, audience: Audience) -> None:
    """Merges rows, in order of time and starting in the past, with those that are stored."""
    assert given.times is not None
    new_times = given.times.micros
    old = _tail_from(draft, stream, given, given.times)
    old_times = old.rows.micros()
    # A row without a time stays behind the row that it followed.
    old_keys = np.maximum.accumulate(old_times)
    staying = np.flatnonzero(~np.isin(old_times, new_times))
    order = np.argsort(np.concatenate([new_times, old_keys[staying]]), kind="stable")

    def merged(new: np.ndarray, stored: np.ndarray) -> np.ndarray:
        return np.concatenate([new, stored[staying]])[order]

    rows = Rows(
        merged(given.y, old.rows.y),
        {name: merged(column, old.rows.x[name]) for name, column in given.x.items()},
        Times(merged(new_times, old_times), given.times.form),
        lambda row: given.where(int(order[row])) if order[row] < len(given) else "A stored row",
    )
    inserted = new_times[~np.isin(new_times, old_times)]
    kept = np.arange(1, len(old_times) + 1) + np.searchsorted(inserted, old_keys)
    received_at = merged(np.full(len(given), draft.now), old.received_at)
    rewrite.rewrite(draft, stream, old.replaced(rows, received_at, kept), kept, audience)


def _tail_from(draft: Draft, stream: Stream, given: Rows, times: Times) -> rewrite.Tail:
    earliest = int(times.micros[0])
    with draft.access.read() as connection:
        position = by_time.position_from(connection, stream.id, earliest)
    if position is not None:
        if stream.count - position >= rewrite.MAX_REWRITTEN:
            raise Conflict(
                f"{given.where(0)}: correcting time {times.label(0)} would recompute "
                f"{stream.count - position + 1:,} observations; the limit is "
                f"{rewrite.MAX_REWRITTEN:,}. Load the corrected series into a new stream."
            )
        tail = rewrite.read_tail(draft, stream, position)
        if not (position == stream.first_index > 1 and tail.rows.micros()[0] > earliest):
            return tail
    raise Conflict(
        f"{given.where(0)}: time {times.label(0)} is older than the observations that retention "
        "has kept, so it cannot be corrected. Leave it out, or set `on_late` to skip."
    )
