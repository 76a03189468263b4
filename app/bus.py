"""Wake-ups between threads and, through Redis, between processes.

A wake-up carries no data and may be lost, so a listener also looks at the database on a timer.
"""

import asyncio
import secrets
import threading
from collections import defaultdict
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress

from redis import RedisError

from app.cache import Cache

_POLL_SECONDS = 0.1
_RECONNECT_SECONDS = 1.0


class Bus:
    def __init__(self, cache: Cache | None = None) -> None:
        self._listeners: defaultdict[str, list[Callable[[], object]]] = defaultdict(list)
        self._cache = cache
        self._origin = secrets.token_hex(8)
        self._closed = threading.Event()
        self._sender = ThreadPoolExecutor(1, "bus-send")
        if cache:
            threading.Thread(target=self._receive, args=(cache,), name="bus", daemon=True).start()

    def publish(self, topic: str) -> None:
        """Wakes the topic's listeners everywhere. Never blocks; call it from any thread."""
        self._wake(topic)
        if (cache := self._cache) and not self._closed.is_set():
            message = f"{self._origin} {topic}"
            self._sender.submit(cache.attempt, lambda r: r.publish(cache.key("bus"), message))

    @contextmanager
    def subscribe(self, topic: str, listener: Callable[[], object]) -> Iterator[None]:
        """Calls `listener`, which must be quick, on whichever thread hears of the topic."""
        self._listeners[topic].append(listener)
        try:
            yield
        finally:
            self._listeners[topic].remove(listener)

    @contextmanager
    def wakeups(self, topic: str) -> Iterator[asyncio.Event]:
        """An event of the running loop that each wake-up sets; the caller clears it."""
        event, loop = asyncio.Event(), asyncio.get_running_loop()
        with self.subscribe(topic, lambda: loop.call_soon_threadsafe(event.set)):
            yield event

    def close(self) -> None:
        self._closed.set()
        self._sender.shutdown()

    def _wake(self, topic: str) -> None:
        for listener in tuple(self._listeners[topic]):
            # A listener's event loop may close just as it is called.
            with suppress(RuntimeError):
                listener()

    def _receive(self, cache: Cache) -> None:
        while not self._closed.is_set():
            # Closing the client under a read raises ValueError or AttributeError.
            with suppress(RedisError, OSError, ValueError, AttributeError):
                self._listen(cache)
            self._closed.wait(_RECONNECT_SECONDS)

    def _listen(self, cache: Cache) -> None:
        with cache.client.pubsub() as channel:
            channel.subscribe(cache.key("bus"))
            while not self._closed.is_set():
                message = channel.get_message(timeout=_POLL_SECONDS)
                if message and message["type"] == "subscribe":
                    # Anything may have happened while we were not listening.
                    for topic in tuple(self._listeners):
                        self._wake(topic)
                elif message and message["type"] == "message":
                    origin, _, topic = message["data"].decode().partition(" ")
                    if origin != self._origin:
                        self._wake(topic)
