"""Saved monitors.

A stream's state is its newest snapshot plus the few observations after it, which replay to the
same bits. Writing kilobytes of state for each observation would cost more than all else together.
One snapshot stays in each slot of a stream's history, so a correction replays little.
"""

import logging
from collections.abc import Sequence
from typing import Any

from sqlalchemy import Connection, select, text

import breakline
from app.streams import store
from app.streams.models import regimes, snapshots
from breakline.errors import StateError

SLOT_LENGTH = 8192
#: Holds the monitor as it stood just before the oldest observation that retention has left.
BASE_SLOT = -1
_ROWS_PER_READ = 50_000

# As text, because SQLAlchemy builds and compiles its own upsert anew at every call.
_SAVE = text(
    "INSERT INTO snapshots (stream_id, slot, count, regime, state)"
    " VALUES (:stream_id, :slot, :count, :regime, :state) ON CONFLICT (stream_id, slot)"
    " DO UPDATE SET count = excluded.count, regime = excluded.regime, state = excluded.state"
)

logger = logging.getLogger(__name__)


def is_due(unsaved: int, state_bytes: int) -> bool:
    """Larger states are saved less often, so that an observation's share of the cost is fixed."""
    return unsaved >= max(32, state_bytes // 512)


def describe(stream_id: int, count: int, regime: int, state: bytes) -> dict[str, Any]:
    slot = count // SLOT_LENGTH
    return {"stream_id": stream_id, "slot": slot, "count": count, "regime": regime, "state": state}


def save(connection: Connection, rows: Sequence[dict[str, Any]]) -> None:
    connection.execute(_SAVE, rows)


def monitor_at(connection: Connection, stream: Any, count: int) -> "breakline.Monitor":
    """The monitor after `count` observations and the resets among them, rebuilt from storage."""
    monitor, regime = _nearest(connection, stream, count)
    resets = connection.scalars(
        select(regimes.c.declared_at)
        .where(regimes.c.stream_id == stream.id, regimes.c.cause == "reset")
        .where(regimes.c.regime > regime, regimes.c.declared_at <= count)
        .order_by(regimes.c.regime)
    ).all()
    for reset in resets:
        _advance(connection, stream.id, monitor, reset)
        monitor.reset()
    _advance(connection, stream.id, monitor, count)
    return monitor


def _nearest(connection: Connection, stream: Any, count: int) -> tuple["breakline.Monitor", int]:
    own = snapshots.c.stream_id == stream.id
    earlier = select(snapshots.c.slot, snapshots.c.regime).where(own, snapshots.c["count"] <= count)
    for slot, regime in connection.execute(earlier.order_by(snapshots.c.slot.desc())).all():
        state = connection.execute(select(snapshots.c.state).where(own, snapshots.c.slot == slot))
        try:
            return breakline.Monitor.from_bytes(state.scalar_one()), regime
        except StateError as error:
            logger.warning("Passing over a snapshot of stream %s: %s", stream.name, error)
    if stream.first_index > 1:
        raise StateError(
            f"Stream {stream.name!r} has no readable snapshot, and retention has deleted the "
            "observations that would rebuild it. Restore a backup, or create the stream again."
        )
    return breakline.Monitor(**stream.settings), 1


def _advance(
    connection: Connection, stream_id: int, monitor: "breakline.Monitor", count: int
) -> None:
    for first in range(monitor.count + 1, count + 1, _ROWS_PER_READ):
        last = min(count, first + _ROWS_PER_READ - 1)
        cells = store.read(connection, store.between(stream_id, first, last), ("y", "x"))
        store.as_rows(cells["y"], cells["x"], monitor.settings.regressors).feed(monitor)
    if monitor.count != count:
        raise StateError("Observations are missing from the database; restore it from a backup.")
