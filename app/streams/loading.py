"""Loads streams with their monitors, in a fixed number of statements.

A monitor is a copy of an earlier moment, brought up to date with the observations since. The copy
is this process's own if it has one, else that of Redis, else the newest snapshot.
"""

import logging
from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import lru_cache
from typing import NamedTuple

import orjson
from sqlalchemy import Text, cast, select

import breakline
from app.database import AnyRow
from app.database.bulk import one_of
from app.streams import store
from app.streams.copies import RedisCopies
from app.streams.history import snapshots
from app.streams.models import streams
from app.streams.stream import HEAD, Access, Stream, new_monitor, seconds_a_row
from app.streams.time_forms import takes_times
from breakline.errors import StateError

# A batch costs as much to start as this many single updates.
_FEW_ROWS = 8
# Bounds the memory of the snapshots and rows that are read together.
_STREAMS_AT_ONCE = 1_000
_HEADS = select(
    *(cast(streams.c[name], Text) if name == "settings" else streams.c[name] for name in HEAD)
).where(one_of(streams.c.id, "ids"))
# The streams of a fleet share one dict, which is replaced and never changed.
_settings = lru_cache(maxsize=256)(orjson.loads)

logger = logging.getLogger(__name__)


class _Copy(NamedTuple):
    stream: Stream
    monitor: "breakline.Monitor"
    seen: int


def load(
    access: Access,
    ids: Sequence[int],
    redis: RedisCopies | None = None,
    outdated: Mapping[int, Stream] | None = None,
) -> list[Stream]:
    """`outdated` are earlier versions of some of these streams, whose monitors may be used up."""
    loaded = []
    for start in range(0, len(ids), _STREAMS_AT_ONCE):
        with access.read() as connection:
            heads = connection.execute(_HEADS, {"ids": ids[start : start + _STREAMS_AT_ONCE]})
            found = [
                Stream(key, name, _settings(text), *rest) for key, name, text, *rest in heads.all()
            ]
        for stream in found:
            if not stream.count and stream.regime == 1:
                stream.attach(new_monitor(stream.settings))
        if outdated:
            _from_memory(access, found, outdated)
        if redis and (lacking := [s for s in found if s.monitor is None]):
            _from_redis(redis, lacking)
        if lacking := [stream for stream in found if stream.monitor is None]:
            _from_snapshots(access, lacking)
        for stream in found:
            if stream.monitor is None:
                _rebuild(access, stream)
        loaded += found
    return loaded


def _from_memory(access: Access, found: list[Stream], outdated: Mapping[int, Stream]) -> None:
    copies = [
        _Copy(stream, old.monitor, old.count)
        for stream in found
        if (old := outdated.get(stream.id)) and old.monitor and _has_only_grown(old, stream)
    ]
    rows = _rows_after(access, copies, overlap=1)
    for copy in copies:
        stored = rows.get(copy.stream.id)
        # After a restore from a backup, the same position may hold another observation.
        if stored and stored[0].received_at == outdated[copy.stream.id].received_at:
            _catch_up(access, copy, stored[1:])


def _has_only_grown(old: Stream, new: Stream) -> bool:
    same_past = (old.revision, old.regime) == (new.revision, new.regime)
    return same_past and max(new.first_index, new.count - 2 * snapshots.RAREST) <= old.count


def _from_redis(redis: RedisCopies, lacking: list[Stream]) -> None:
    states = redis.states([(stream.id, stream.version) for stream in lacking])
    for stream in lacking:
        if state := states.get(stream.id):
            with suppress(StateError):
                stream.attach(breakline.Monitor.from_bytes(state))


def _from_snapshots(access: Access, lacking: list[Stream]) -> None:
    with access.read() as connection:
        states = snapshots.newest(connection, [stream.id for stream in lacking])
    copies = []
    for stream in lacking:
        if state := states.pop(stream.id, None):
            access.pace(0)
            with suppress(StateError):
                copies.append(_Copy(stream, breakline.Monitor.from_bytes(state), stream.saved))
        elif not stream.saved and stream.regime == 1:
            copies.append(_Copy(stream, new_monitor(stream.settings), 0))
    rows = _rows_after(access, [copy for copy in copies if copy.seen < copy.stream.count])
    for copy in copies:
        _catch_up(access, copy, rows.get(copy.stream.id, []))


def _rows_after(access: Access, copies: list[_Copy], overlap: int = 0) -> dict[int, list[AnyRow]]:
    if not copies:
        return {}
    ranges = [(copy.stream.id, copy.seen + 1 - overlap, copy.stream.count) for copy in copies]
    with access.read() as connection:
        return store.read_ranges(connection, ranges, ("y", "x", "time", "received_at"))


def _catch_up(access: Access, copy: _Copy, rows: Sequence[AnyRow]) -> None:
    """Leaves the stream without a monitor if anything is amiss."""
    stream, monitor, seen = copy
    if seen + len(rows) != stream.count:
        return
    settings = monitor.settings
    is_batch = len(rows) > _FEW_ROWS or (rows and settings.regressors)
    if is_batch:
        access.pace(len(rows) * seconds_a_row(monitor))
    with suppress(StateError), snapshots.replaying():
        if is_batch:
            _, _, y, x, times, _ = zip(*rows, strict=True)
            store.as_rows(y, x, settings.regressors, times, stream.time_form).feed(monitor)
        else:
            is_timed = takes_times(monitor, stream.time_form)
            for _, _, value, _, time, _ in rows:
                monitor.update(value, time=time / 1e6 if is_timed and time is not None else None)
        stream.attach(monitor)


def _rebuild(access: Access, stream: Stream) -> None:
    try:
        stream.attach(snapshots.monitor_at(access, stream, stream.count).monitor)
    except StateError as error:
        logger.error("Stream %s is damaged: %s", stream.name, error)
