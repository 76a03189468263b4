"""Redis as something that may be down: nothing in it is the only copy."""

import logging
import threading
import time
from collections.abc import Callable
from typing import TypeVar

from redis import Redis, RedisError
from redis.backoff import NoBackoff
from redis.retry import Retry

from breakline.errors import InputError

T = TypeVar("T")

_TIMEOUT_SECONDS = 0.25
_REST_SECONDS = 2.0

logger = logging.getLogger(__name__)


class Cache:
    def __init__(self, url: str, prefix: str) -> None:
        try:
            self.client = Redis.from_url(
                url,
                socket_timeout=_TIMEOUT_SECONDS,
                socket_connect_timeout=_TIMEOUT_SECONDS,
                retry=Retry(NoBackoff(), 0),
            )
        except ValueError:
            raise InputError("BREAKLINE_REDIS_URL must look like redis://host:6379/0.") from None
        self._prefix = prefix
        self._down_until = 0.0
        self._timers: list[threading.Timer] = []
        self._guard = threading.Lock()

    def key(self, *parts: object) -> str:
        return ":".join((self._prefix, *map(str, parts)))

    def attempt(self, call: Callable[[Redis], T]) -> T | None:
        """The result of a blocking call, or None if Redis fails.

        After a failure Redis is left alone for a moment, so an outage costs few timeouts.
        """
        if time.monotonic() < self._down_until:
            return None
        try:
            result = call(self.client)
        except (RedisError, OSError) as error:
            if not self._down_until:
                logger.warning("Redis is unavailable; carrying on without it: %s", error)
            self._down_until = time.monotonic() + _REST_SECONDS
            return None
        self._down_until = 0.0
        return result

    def later(self, seconds: float, work: Callable[[], None]) -> None:
        """Does work that uses Redis in another thread, and before `close` returns."""
        timer = threading.Timer(seconds, work)
        timer.daemon = True
        with self._guard:
            timer.start()
            self._timers = [each for each in (*self._timers, timer) if each.is_alive()]

    def close(self) -> None:
        for timer in self._timers:
            timer.join()
        self.client.close()
