"""The periodic chores of streams. Any number of processes may run them at once."""

from collections.abc import AsyncIterator, Iterator
from contextlib import asynccontextmanager
from itertools import chain

from app.periodic import repeating_in_thread
from app.services import Services
from app.streams.silence import check_silence
from workers.retention import apply_retention, expire_idempotency_keys

_SILENCE_SECONDS = 1.0
_RETENTION_SECONDS = 600.0
# Between two transactions of a sweep, to let waiting writers in.
_PAUSE_SECONDS = 0.005


@asynccontextmanager
async def housekeeping(services: Services) -> AsyncIterator[None]:
    sweep: Iterator[int] | None = None

    def clean() -> float | None:
        nonlocal sweep
        current = sweep or chain(expire_idempotency_keys(services), apply_retention(services))
        sweep = None
        if next(current, None) is None:
            return None
        sweep = current
        return _PAUSE_SECONDS

    async with (
        repeating_in_thread("silence", lambda: check_silence(services), _SILENCE_SECONDS),
        repeating_in_thread("retention", clean, _RETENTION_SECONDS),
    ):
        yield
