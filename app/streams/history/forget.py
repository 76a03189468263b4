"""Deletes a stream's oldest observations. Its monitor goes on as if they were still there."""

from contextlib import suppress

from app.database import Database, now
from app.streams import store
from app.streams.history import snapshots
from app.streams.ingest.lock import lock_unclaimed
from app.streams.models import observations, streams
from app.streams.models import snapshots as saved
from app.streams.reading import spans
from app.streams.reading.ranges import find
from app.streams.stream import Access, Stream
from breakline.errors import StateError


def forget(database: Database, seen: Stream, last: int) -> int:
    """Deletes a stream's rows up to `last`, and returns how many. A claimed one is left alone.

    `seen` is the stream as it was read a moment ago.
    """
    base = None
    # Before the lock is taken, since it may be slow. Damage must not stop retention.
    with suppress(StateError):
        monitor, regime = snapshots.monitor_at(Access(database.read), seen, last)
        base = snapshots.describe(seen.id, last, regime, monitor.to_bytes())
    with database.write() as connection:
        if not lock_unclaimed(connection, seen.id):
            return 0
        stream = find(connection, seen.name)
        if (stream.revision, stream.first_index) != (seen.revision, seen.first_index):
            return 0
        if base is None and stream.saved < last:
            # Its newest snapshot may be sound, and needs the rows after it.
            last = stream.saved
        if last < stream.first_index:
            return 0
        older = (saved.c.stream_id == stream.id) & (saved.c["count"] < last)
        connection.execute(saved.delete().where(older))
        if base:
            snapshots.save(connection, [base | {"slot": snapshots.BASE_SLOT}])
        spans.drop(connection, stream.id, 1, last)
        connection.execute(observations.delete().where(store.between(stream.id, 1, last)))
        values = {
            "first_index": last + 1,
            "saved": max(stream.saved, last),
            "summarised": max(stream.summarised, last),
            "version": max(stream.version + 1, now()),
        }
        connection.execute(streams.update().where(streams.c.id == stream.id), values)
    return last + 1 - stream.first_index
