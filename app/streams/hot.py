"""Each stream's current state and status in Redis, for the replicas that did not write it."""

import threading
from collections.abc import Sequence
from typing import Any

import orjson

from app.cache import Cache

#: A larger state is quicker to rebuild now and then than to copy at every write.
LARGEST_STATE = 65_536
_LIFETIME_SECONDS = 3600
_GATHER_SECONDS = 0.01
# One command for any number of keys, since the client's cost is by the command.
_SET_ALL = "for i, key in ipairs(KEYS) do redis.call('SET', key, ARGV[i + 1], 'EX', ARGV[1]) end"


class HotState:
    """Values are stamped with the stream's version; another version reads as absent."""

    def __init__(self, cache: Cache) -> None:
        self._cache = cache
        self._waiting: dict[str, bytes] = {}
        self._guard = threading.Lock()

    def states(self, versions: Sequence[tuple[int, int]]) -> dict[int, bytes]:
        """By stream id, the saved monitors found for these pairs of id and version."""
        return self._read("state", versions)

    def statuses(self, versions: Sequence[tuple[int, int]]) -> dict[int, dict[str, Any]]:
        return {key: orjson.loads(value) for key, value in self._read("status", versions).items()}

    def keep_state(self, stream_id: int, version: int, state: bytes) -> None:
        self._write_soon(self._cache.key("state", stream_id), _stamp(version) + state)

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
                timer = threading.Timer(_GATHER_SECONDS, self._write)
                timer.daemon = True
                timer.start()
            self._waiting[key] = value

    def _write(self) -> None:
        with self._guard:
            values, self._waiting = self._waiting, {}
        arguments: list[Any] = [*values, _LIFETIME_SECONDS, *values.values()]
        self._cache.attempt(lambda redis: redis.eval(_SET_ALL, len(values), *arguments))


def _stamp(version: int) -> bytes:
    return version.to_bytes(8)
