"""Saved monitors.

A stream's state is its newest snapshot plus the observations after it, which replay to the same
bits. Writing kilobytes of state for each observation would cost more than all else together.
One snapshot stays in each slot of a stream's history, so a correction replays little.
"""

import logging
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

from sqlalchemy import Connection, select, text

import breakline
from app.database import AnyRow
from app.database.bulk import one_of
from app.streams import store
from app.streams.models import regimes, snapshots, streams
from app.streams.stream import Access, Stream, new_monitor, rows_at_once, seconds_a_row
from breakline.errors import StateError

SLOT_LENGTH = 8192
#: Holds the monitor as it stood just before the oldest observation that retention has left.
BASE_SLOT = -1
#: The fewest and the most observations between two snapshots.
COMMONEST, RAREST = 32, 256
# Larger states are saved less often, so that an observation's share of the cost is about this.
_BYTES_A_ROW = 192

# As text, because SQLAlchemy builds and compiles its own upsert anew at every call.
_SAVE = text(
    "INSERT INTO snapshots (stream_id, slot, count, regime, state)"
    " VALUES (:stream_id, :slot, :count, :regime, :state) ON CONFLICT (stream_id, slot)"
    " DO UPDATE SET count = excluded.count, regime = excluded.regime, state = excluded.state"
)
_NEWEST = (
    select(snapshots.c.stream_id, snapshots.c.state)
    .join(streams)
    .where(one_of(streams.c.id, "ids"), snapshots.c["count"] == streams.c.saved)
    .where((snapshots.c.slot == streams.c.saved // SLOT_LENGTH) | (snapshots.c.slot == BASE_SLOT))
    .order_by(snapshots.c.regime)
)

logger = logging.getLogger(__name__)


class Restored(NamedTuple):
    monitor: "breakline.Monitor"
    #: The stream's regime at that moment.
    regime: int


def due_at(stream: Stream) -> int:
    """The count at which the stream needs its next snapshot."""
    every = max(COMMONEST, min(sys.getsizeof(stream.monitor) // _BYTES_A_ROW, RAREST))
    return max(stream.saved + COMMONEST, stream.turn_after(stream.saved, every))


def describe(stream_id: int, count: int, regime: int, state: bytes) -> dict[str, Any]:
    slot = count // SLOT_LENGTH
    return {"stream_id": stream_id, "slot": slot, "count": count, "regime": regime, "state": state}


def save(connection: Connection, rows: Sequence[dict[str, Any]]) -> None:
    connection.execute(_SAVE, rows)


def newest(connection: Connection, ids: Sequence[int]) -> dict[int, bytes]:
    """By stream, the state that its column `saved` speaks of."""
    return {row.stream_id: row.state for row in connection.execute(_NEWEST, {"ids": ids})}


@contextmanager
def replaying() -> Iterator[None]:
    """A monitor that fails on stored observations counts as damaged state."""
    try:
        yield
    except MemoryError:
        raise
    except Exception as error:
        raise StateError(f"Its monitor fails on the stored observations ({error!r}).") from error


def monitor_at(access: Access, stream: Stream, count: int) -> Restored:
    """The monitor after `count` observations and the resets among them, rebuilt from storage."""
    with access.read() as connection:
        resets = connection.execute(
            select(regimes.c.regime, regimes.c.cause, regimes.c.declared_at)
            .where(regimes.c.stream_id == stream.id, regimes.c.cause != "alarm")
            .where(regimes.c.declared_at <= count)
            .order_by(regimes.c.regime)
        ).all()
        (monitor, regime), seen = _nearest(connection, stream, count, resets)
    regimes_before = regime - monitor.status().regime
    for reset in resets:
        if reset.regime > regime:
            seen = _advance(access, stream, monitor, seen, reset.declared_at)
            monitor.reset()
    _advance(access, stream, monitor, seen, count)
    return Restored(monitor, monitor.status().regime + regimes_before)


def _nearest(
    connection: Connection, stream: Stream, count: int, resets: Sequence[AnyRow]
) -> tuple[Restored, int]:
    """The latest monitor from which stored rows lead to `count`, and how many rows it is past."""
    restarts = [(reset.regime, reset.declared_at) for reset in resets if reset.cause == "restart"]
    first_regime, origin = restarts[-1] if restarts else (1, 0)
    own = snapshots.c.stream_id == stream.id
    usable = select(*snapshots.c["slot", "regime", "count"]).where(
        own,
        snapshots.c["count"].between(stream.first_index - 1, count),
        snapshots.c.regime >= first_regime,
    )
    for slot, regime, seen in connection.execute(usable.order_by(snapshots.c.slot.desc())).all():
        state = connection.execute(select(snapshots.c.state).where(own, snapshots.c.slot == slot))
        try:
            return Restored(breakline.Monitor.from_bytes(state.scalar_one()), regime), seen
        except StateError as error:
            logger.warning("Passing over a snapshot of stream %s: %s", stream.name, error)
    if origin < stream.first_index - 1:
        raise StateError(
            "It has no readable snapshot, and retention has deleted the observations that would "
            "rebuild one."
        )
    return Restored(new_monitor(stream.settings), first_regime), origin


def _advance(
    access: Access, stream: Stream, monitor: "breakline.Monitor", seen: int, count: int
) -> int:
    step = rows_at_once(monitor)
    for first in range(seen + 1, count + 1, step):
        access.pace((count + 1 - first) * seconds_a_row(monitor))
        last = min(count, first + step - 1)
        with access.read() as connection:
            y, x, times = store.read(
                connection, store.between(stream.id, first, last), ("y", "x", "time")
            ).values()
        if len(y) <= last - first:
            raise StateError("Some of its observations are missing from the database.")
        with replaying():
            store.as_rows(y, x, monitor.settings.regressors, times, stream.time_form).feed(monitor)
    return count
