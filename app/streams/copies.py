"""Copies of streams in this process's memory and in Redis.

Each carries the version that it was made from, so losing it or finding it stale costs only time.
"""

import sys
import threading
from collections import OrderedDict
from collections.abc import Iterable, Sequence
from typing import Any

import orjson

from app.cache import Cache
from app.services import Services
from app.streams.stream import Stream

# What a stream in memory takes besides its monitor's arrays.
_OVERHEAD_BYTES = 4_000
# A larger state is quicker to rebuild now and then than to copy at every write.
_LARGEST_STATE = 65_536
# Likewise the states of a whole fleet, of which each replica soon has its own copies.
_MOST_STATES = 100
_LIFETIME_SECONDS = 3600
_GATHER_SECONDS = 0.01
# One command for any number of keys, since the client's cost is by the command.
_SET_ALL = "for i, key in ipairs(KEYS) do redis.call('SET', key, ARGV[i + 1], 'EX', ARGV[1]) end"


class Copies:
    def __init__(self, services: Services) -> None:
        self.memory = MemoryCopies(services.settings.monitor_cache_mb << 20)
        self.redis = RedisCopies(services.cache) if services.cache else None

    def keep(self, held: Iterable[Stream], changed: Sequence[Stream]) -> None:
        """Takes streams whose transaction has been committed."""
        # In this order, since another thread may take a stream as soon as it is back.
        if self.redis:
            self.redis.keep_states(changed)
        self.memory.put(stream for stream in held if stream.monitor)


class MemoryCopies:
    """The most recently used streams that fit in a budget of memory."""

    def __init__(self, budget_bytes: int) -> None:
        self._entries: OrderedDict[int, Stream] = OrderedDict()
        self._free = budget_bytes
        self._guard = threading.Lock()

    def take(self, ids: Iterable[int]) -> dict[int, Stream]:
        """Takes streams out. Only a commit puts them back, so a rollback leaves no trace."""
        with self._guard:
            taken = {key: stream for key in ids if (stream := self._entries.pop(key, None))}
            self._free += sum(stream.footprint for stream in taken.values())
        return taken

    def put(self, streams: Iterable[Stream]) -> None:
        with self._guard:
            for stream in streams:
                if not stream.footprint:
                    stream.footprint = sys.getsizeof(stream.monitor) + _OVERHEAD_BYTES
                if stream.id not in self._entries:
                    self._entries[stream.id] = stream
                    self._free -= stream.footprint
            while self._free < 0:
                self._free += self._entries.popitem(last=False)[1].footprint


class RedisCopies:
    """Current states and statuses, for the replicas that did not write them."""

    def __init__(self, cache: Cache) -> None:
        self._cache = cache
        self._waiting: dict[str, bytes] = {}
        self._guard = threading.Lock()

    def states(self, versions: Sequence[tuple[int, int]]) -> dict[int, bytes]:
        """By stream id, the saved monitors found for these pairs of id and version."""
        return self._read("state", versions)

    def statuses(self, versions: Sequence[tuple[int, int]]) -> dict[int, dict[str, Any]]:
        return {key: orjson.loads(value) for key, value in self._read("status", versions).items()}

    def keep_states(self, streams: Sequence[Stream]) -> None:
        for stream in streams if len(streams) <= _MOST_STATES else ():
            if stream.monitor and sys.getsizeof(stream.monitor) <= _LARGEST_STATE:
                value = _stamp(stream.version) + stream.monitor.to_bytes()
                self._write_soon(self._cache.key("state", stream.id), value)

    def keep_status(self, stream_id: int, version: int, status: dict[str, Any]) -> None:
        key = self._cache.key("status", stream_id)
        self._write_soon(key, _stamp(version) + orjson.dumps(status))

    def _read(self, kind: str, versions: Sequence[tuple[int, int]]) -> dict[int, bytes]:
        keys = [self._cache.key(kind, stream_id) for stream_id, _ in versions]
        values: Any = self._cache.attempt(lambda redis: redis.mget(keys)) or ()
        return {
            stream_id: value[8:]
            for (stream_id, version), value in zip(versions, values, strict=False)
            if value and value.startswith(_stamp(version))
        }

    def _write_soon(self, key: str, value: bytes) -> None:
        with self._guard:
            if not self._waiting:
                self._cache.later(_GATHER_SECONDS, self._write)
            self._waiting[key] = value

    def _write(self) -> None:
        with self._guard:
            values, self._waiting = self._waiting, {}
        arguments: list[Any] = [*values, _LIFETIME_SECONDS, *values.values()]
        self._cache.attempt(lambda redis: redis.eval(_SET_ALL, len(values), *arguments))


def _stamp(version: int) -> bytes:
    return version.to_bytes(8)
