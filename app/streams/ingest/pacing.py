"""How long a task may keep the writing thread, and how a long write makes room for short ones."""

import time
from collections.abc import Callable

from app.streams.ingest.draft import Draft

# The processor time that a task may have of the writing thread.
_SHORT_SECONDS = 0.2
# A task that is given up after a change must load its streams again, so it gets that long too.
_RELOAD_SECONDS, _MOST_RELOAD_SECONDS = 5e-4, 1.5
_TURN_SECONDS, _PAUSE_A_TURN = 0.05, 2


class TooSlow(Exception):
    """The task has to be a long write."""


class Budget:
    """For a task that starts now, and concerns this many streams."""

    def __init__(self, draft: Draft, streams: int = 0) -> None:
        self._draft, self._changes = draft, draft.changes
        self._ends_at = time.thread_time() + _SHORT_SECONDS
        self._reloading = min(streams * _RELOAD_SECONDS, _MOST_RELOAD_SECONDS)

    def check(self, seconds_to_come: float) -> None:
        more = self._reloading * (self._draft.changes != self._changes)
        if time.thread_time() + seconds_to_come > self._ends_at + more:
            raise TooSlow


class Turns:
    """A long write shares the interpreter, so while short ones come it pauses for them."""

    def __init__(self, short_writes: Callable[[], int]) -> None:
        self._short_writes = short_writes
        self._since, self._seen = time.monotonic(), short_writes()

    def give_way(self) -> None:
        if (worked := time.monotonic() - self._since) > _TURN_SECONDS:
            if self._short_writes() > self._seen:
                time.sleep(_PAUSE_A_TURN * min(worked, _SHORT_SECONDS))
            self._since, self._seen = time.monotonic(), self._short_writes()
