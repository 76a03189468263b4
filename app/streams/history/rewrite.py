"""Takes a stream back to an earlier observation, and plays it again with other rows or settings."""

from dataclasses import dataclass

import numpy as np
from sqlalchemy import select

from app.errors import Conflict
from app.streams import store
from app.streams.history import snapshots
from app.streams.ingest import apply
from app.streams.ingest.draft import Draft
from app.streams.ingest.journal import Audience, Rewind
from app.streams.models import regimes
from app.streams.rows import Rows
from app.streams.stream import Stream
from breakline.arrays import Integers
from breakline.errors import StateError

#: The most observations that one correction recomputes. They are written in one transaction.
MAX_REWRITTEN = 250_000

_SECONDS_TO_READ_A_ROW = 5e-6
# Reading in pieces keeps the rows as Python objects for a moment only.
_ROWS_PER_READ = 20_000


@dataclass(frozen=True)
class Tail:
    """A stream's history from `position` on."""

    position: int
    rows: Rows
    received_at: Integers
    #: Each reset or restart, in order: how many of `rows` come before it, and its cause.
    resets: list[tuple[int, str]]

    def replaced(self, rows: Rows, received_at: Integers, kept: Integers) -> "Tail":
        """With other rows. `kept` says how many of them come up to and with each old row."""
        resets = [(int(kept[seen - 1]), cause) for seen, cause in self.resets]
        return Tail(self.position, rows, received_at, resets)


def read_tail(draft: Draft, stream: Stream, position: int) -> Tail:
    names, pieces, arrivals = stream.settings["regressors"], [], []
    for first in range(position, max(position, stream.count) + 1, _ROWS_PER_READ):
        draft.access.pace((stream.count + 1 - first) * _SECONDS_TO_READ_A_ROW)
        inside = store.between(stream.id, first, min(stream.count, first + _ROWS_PER_READ - 1))
        with draft.access.read() as connection:
            cells = store.read(connection, inside, ("y", "x", "time", "received_at"))
        pieces.append(store.as_rows(cells["y"], cells["x"], names, cells["time"], stream.time_form))
        arrivals.append(np.array(cells["received_at"], np.int64))
    with draft.access.read() as connection:
        resets = connection.execute(
            select(regimes.c.declared_at - position + 1, regimes.c.cause)
            .where(regimes.c.stream_id == stream.id, regimes.c.cause != "alarm")
            .where(regimes.c.declared_at.between(position, stream.count))
            .order_by(regimes.c.regime)
        ).all()
    rows = Rows.joined(pieces, lambda row: f"Stored observation {position + row}")
    if len(rows) != stream.count + 1 - position:
        raise Conflict(f"Observations of stream {stream.name!r} were removed meanwhile; try again.")
    return Tail(position, rows, np.concatenate(arrivals), [(n, cause) for n, cause in resets])


def rewrite(draft: Draft, stream: Stream, tail: Tail, kept: Integers, audience: Audience) -> None:
    """Makes `tail` the stream's history from its position on, with the same settings."""
    try:
        monitor, regime = snapshots.monitor_at(draft.access, stream, tail.position - 1)
    except StateError as error:
        raise Conflict(
            f"Stream {stream.name!r} cannot be recomputed from observation {tail.position}. "
            f"{error} Retune it first, which recomputes it from the observations that are left."
        ) from None
    had_ended, known = stream.state == "ended", len(draft.journal.findings)
    rewind(draft, stream, tail.position, kept, audience, regime)
    stream.attach(monitor)
    play(draft, stream, tail, audience)
    # Of the horizons met on the way, only one that the stream has just arrived at is news.
    if had_ended or stream.state != "ended":
        findings = draft.journal.findings
        findings[known:] = [found._replace(ended_at=None) for found in findings[known:]]


def rewind(
    draft: Draft,
    stream: Stream,
    position: int,
    kept: Integers,
    audience: Audience,
    regime: int,
    *,
    is_retune: bool = False,
) -> None:
    """Leaves the stream just before `position`. The caller gives it a monitor to match."""
    last_time = None
    if stream.last_time is not None:
        with draft.access.read() as connection:
            last_time = store.time_before(connection, stream.id, position)
    draft.journal.rewinds.append(Rewind(stream, audience, position, position - 1 + kept, is_retune))
    stream.count, stream.regime, stream.last_time = position - 1, regime, last_time
    stream.revision += 1


def play(draft: Draft, stream: Stream, tail: Tail, audience: Audience) -> None:
    start = 0
    for stop, cause in [*tail.resets, (len(tail.rows), None)]:
        rows, received_at = tail.rows.part(start, stop), tail.received_at[start:stop]
        apply.append_rows(draft, stream, rows, received_at, audience)
        {"reset": apply.reset, "restart": apply.restart, None: apply.save}[cause](draft, stream)
        start = stop
