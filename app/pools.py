"""Threads for blocking work. Each kind of work has its own, so that none can starve another."""

import asyncio
import contextvars
import queue
import threading
import traceback
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import dataclass, field
from functools import partial
from typing import Any, TypeVar, TypeVarTuple

T = TypeVar("T")
Arguments = TypeVarTuple("Arguments")

_IDLE_SECONDS = 10


class Pool:
    """At most `threads` threads, which come with the work and leave when it stops.

    The standard executor joins its threads at exit, so a call that waits for a frozen database
    would keep the process from ending.
    """

    def __init__(self, name: str, threads: int) -> None:
        self._name = name
        self._most = threads
        self._calls: queue.SimpleQueue[tuple[Future[Any], Callable[[], Any]]] = queue.SimpleQueue()
        self._lock = threading.Lock()
        self._threads = self._unfinished = 0

    async def run(self, function: Callable[[*Arguments], T], *arguments: *Arguments) -> T:
        """The function's result. If the caller is cancelled before its turn, it never runs."""
        future: Future[T] = Future()
        call = partial(contextvars.copy_context().run, function, *arguments)
        with self._lock:
            if self._threads < min(self._unfinished + 1, self._most):
                self._add_thread()
            self._calls.put((future, call))
            self._unfinished += 1
        try:
            return await asyncio.wrap_future(future)
        finally:
            del future  # See `_settle`.

    def _add_thread(self) -> None:
        try:
            threading.Thread(target=self._work, name=self._name, daemon=True).start()
        except RuntimeError:
            if not self._threads:
                raise MemoryError("There is no room for a thread.") from None
        else:
            self._threads += 1

    def _work(self) -> None:
        while True:
            try:
                _settle(*self._calls.get(timeout=_IDLE_SECONDS))
            except queue.Empty:
                with self._lock:
                    if self._unfinished < self._threads:
                        self._threads -= 1
                        return
            else:
                with self._lock:
                    self._unfinished -= 1


def _settle(future: Future[T], call: Callable[[], T]) -> None:
    if future.set_running_or_notify_cancel():
        try:
            future.set_result(call())
        except BaseException as error:
            _drop_locals(error)
            future.set_exception(error)
            # The error holds this frame. A cycle would keep a refused body until it is collected.
            del future


def _drop_locals(error: BaseException | None) -> None:
    """Otherwise a refusal keeps the parsed body alive until the garbage collector next runs."""
    while error is not None:
        traceback.clear_frames(error.__traceback__)
        error = error.__context__


@dataclass(frozen=True)
class Pools:
    """The threads of each kind of request. The gate bounds how many requests wait for them."""

    reads: Pool = field(default_factory=lambda: Pool("reads", 8))
    changes: Pool = field(default_factory=lambda: Pool("changes", 8))
    corrections: Pool = field(default_factory=lambda: Pool("corrections", 2))
    observations: Pool = field(default_factory=lambda: Pool("observations", 4))
    # These two only prepare work for a child process, and more threads would slow ingest.
    analyses: Pool = field(default_factory=lambda: Pool("analyses", 2))
    replays: Pool = field(default_factory=lambda: Pool("replays", 1))
    #: For the largest bodies of every kind.
    huge: Pool = field(default_factory=lambda: Pool("huge", 1))
