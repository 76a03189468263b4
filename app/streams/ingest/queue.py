"""The queue of tasks, and the thread that writes them. Tasks that wait together share a commit.

Nothing may keep that thread for long. A task whose stream is busy steps aside and is tried again,
and one that proves slow goes to the threads for long writes.
"""

import asyncio
import logging
import math
import random
import threading
import time
from collections import deque
from collections.abc import AsyncIterator, Iterator
from contextlib import asynccontextmanager, contextmanager
from dataclasses import dataclass, field
from functools import cache, partial
from typing import Any, TypeVar, get_args

import numpy as np

import breakline
from app.database import OUTAGES
from app.database.outages import is_lock_timeout
from app.errors import Unavailable
from app.pools import Pool
from app.services import Services
from app.streams.copies import Copies
from app.streams.ingest.draft import Task
from app.streams.ingest.idempotency import Answers
from app.streams.ingest.lock import CLAIM_PATIENCE, Busy
from app.streams.ingest.long_write import write_long
from app.streams.ingest.pacing import Budget, TooSlow, Turns
from app.streams.ingest.transaction import Transaction, lock_for
from breakline.errors import BreaklineError
from breakline.monitoring import fleet
from breakline.monitoring.settings import Mode

# A group stops growing at this many rows, so that small requests do not wait behind many large.
_GROUP_ROWS = 5_000
_LONG_WRITES = 3
# A waiting task is tried again after a tenth of its wait so far, within these bounds.
_SOONEST_RETRY, _LATEST_RETRY = 0.002, 0.1
# A task that has already queued this long behind an outage is not made to try for itself.
_OUTAGE_SECONDS = 2.0
# Smaller bodies come in crowds, and are decoded too quickly to be in the writer's way.
_BYTES_WORTH_A_LULL, _MOST_WAIT_FOR_LULL = 1 << 16, 0.1

T = TypeVar("T")

logger = logging.getLogger(__name__)


@dataclass(slots=True, eq=False)
class _Job:
    task: Task[Any]
    future: asyncio.Future[Any]
    since: float = field(default_factory=time.monotonic)

    @property
    def waited(self) -> float:
        return time.monotonic() - self.since


class _Spoiled(Exception):
    """A task failed after changing something, so the whole transaction has to be dropped."""

    def __init__(self, job: _Job, error: Exception) -> None:
        self.job, self.error = job, error


class Writer:
    def __init__(self, services: Services) -> None:
        self.copies = Copies(services)
        self._services = services
        self._database = services.database.for_work("ingest")
        self._loop = asyncio.get_running_loop()
        self._queue: deque[_Job] = deque()
        self._wake = threading.Event()
        self._closed = False
        self._lull = threading.Event()
        self._lull.set()
        self._long_writers = Pool("long-write", _LONG_WRITES)
        self._back_from_long: deque[tuple[_Job, Any]] = deque()
        self._groups_written = 0

        # The rest belongs to the writing thread.
        self._settled: list[tuple[_Job, Any]] = []
        self._waiting: list[_Job] = []
        self._retry_at = math.inf
        # Later tasks for these streams wait too, which keeps each stream's tasks in order.
        self._waited_for: dict[str, float] = {}
        self._in_long_writes: dict[_Job, dict[str, float]] = {}
        self._budget: Budget | None = None

    def submit(self, task: Task[T]) -> asyncio.Future[T]:
        """Resolves to the task's answer once its changes are durable."""
        if self._closed:
            raise Unavailable("The service is shutting down; retry shortly.")
        job = _Job(task, self._loop.create_future())
        self._queue.append(job)
        if not self._wake.is_set():
            self._wake.set()
        return job.future

    def wait_for_lull(self, body: bytes) -> None:
        """Blocks until the writing thread commits or rests, and so leaves the interpreter free.

        Call it before decoding a body, since two threads that take turns both take longer.
        """
        if len(body) > _BYTES_WORTH_A_LULL:
            self._lull.wait(_MOST_WAIT_FOR_LULL)

    def close(self) -> None:
        """Lets `run` return once every task is settled."""
        self._closed = True
        self._wake.set()

    def run(self) -> None:
        while not self._closed or self._queue or self._waiting or self._in_long_writes:
            self._wake.clear()
            self._take_back()
            if group := self._next_group():
                self._write(group)
                self._groups_written += 1
            if self._settled:
                self._loop.call_soon_threadsafe(_answer, self._settled)
                self._settled = []
            elif not group:
                self._wake.wait(min(self._retry_at - time.monotonic(), _LATEST_RETRY))

    def _take_back(self) -> None:
        while self._back_from_long:
            job, outcome = self._back_from_long.popleft()
            del self._in_long_writes[job]
            self._settle(job, outcome)
            self._retry_at = 0
        if self._retry_at <= time.monotonic():
            self._queue.extendleft(sorted(self._waiting, key=lambda job: job.since, reverse=True))
            self._waiting, self._waited_for, self._retry_at = [], {}, math.inf

    def _next_group(self) -> list[_Job]:
        group, rows = [], 0
        while self._queue and rows < _GROUP_ROWS:
            group.append(job := self._queue.popleft())
            rows += job.task.size + 1
        return group

    def _write(self, group: list[_Job]) -> None:
        """Settles every job. A job's own fault fails that job alone."""
        is_committing = False
        try:
            with self._database.write() as connection, self._computing():
                transaction = Transaction(connection, self._pace)
                outcomes = self._run_tasks(transaction, group)
                is_committing = True
        except _Spoiled as spoiled:
            place = group.index(spoiled.job)
            self._queue.extendleft(reversed(group[place + 1 :]))
            if place:
                self._write(group[:place])
            self._settle(spoiled.job, spoiled.error)
        except Exception as error:
            is_outage = isinstance(error, OUTAGES) and (
                self._database.is_sqlite or not is_lock_timeout(error)
            )
            # A commit that failed may have happened all the same; only the client may retry it.
            if is_outage or is_committing or len(group) == 1:
                while is_outage and self._queue and self._queue[0].waited > _OUTAGE_SECONDS:
                    group.append(self._queue.popleft())
                for job in group:
                    self._settle(job, error)
            else:
                self._write(group[: len(group) // 2])
                self._write(group[len(group) // 2 :])
        else:
            written = transaction.written
            try:
                self.copies.keep(transaction.draft.streams.values(), list(written.streams.values()))
                written.announce(self._services)
            except Exception:
                # Such as a lack of memory. All is stored, and this thread must not end.
                logger.exception("A write could not be cached or announced.")
            for job, outcome in zip(group, outcomes, strict=True):
                self._settle(job, outcome)

    @contextmanager
    def _computing(self) -> Iterator[None]:
        self._lull.clear()
        try:
            yield
        finally:
            self._lull.set()

    def _run_tasks(self, transaction: Transaction, group: list[_Job]) -> list[Any]:
        draft, tasks = transaction.draft, [job.task for job in group]
        for held in (self._waited_for, *self._in_long_writes.values()):
            for task in tasks if held else ():
                draft.busy |= {name: held[name] for name in task.names if name in held}
        locked = lock_for(transaction.connection, tasks, draft.busy)
        draft.busy |= locked.busy
        self._budget = Budget(draft)
        draft.load(locked.versions, self.copies)
        answers = Answers(draft.access, draft.streams, [task.key for task in tasks])
        outcomes: list[Any] = []
        for job, task in zip(group, tasks, strict=True):
            changes, self._budget = draft.changes, Budget(draft, len(task.names))
            try:
                task.wait_for_streams(draft.busy, job.waited)
                outcomes.append(answers.once(task.key, partial(task.run, draft)))
            except (BreaklineError, TooSlow) as error:
                if draft.changes != changes:
                    raise _Spoiled(job, error) from None
                if isinstance(error, TooSlow):
                    draft.busy |= dict.fromkeys(task.names, CLAIM_PATIENCE)
                outcomes.append(error)
        transaction.flush()
        answers.write(transaction.connection)
        transaction.finish()
        return outcomes

    def _pace(self, seconds: float) -> None:
        if self._budget:
            self._budget.check(seconds)

    def _settle(self, job: _Job, outcome: Any) -> None:
        if isinstance(outcome, TooSlow):
            self._in_long_writes[job] = dict.fromkeys(job.task.names, CLAIM_PATIENCE)
            asyncio.run_coroutine_threadsafe(self._write_long(job), self._loop)
        elif isinstance(outcome, Busy) and job.waited < min(outcome.patience, job.task.patience):
            self._waiting.append(job)
            self._waited_for |= dict.fromkeys(outcome.names, outcome.patience)
            pause = min(max(job.waited / 10, _SOONEST_RETRY), _LATEST_RETRY)
            # At random, so that two replicas which want the same streams fall out of step.
            self._retry_at = min(self._retry_at, time.monotonic() + pause * random.uniform(0.5, 1))
        else:
            self._settled.append((job, outcome))

    async def _write_long(self, job: _Job) -> None:
        turns = Turns(lambda: self._groups_written)

        def may_go_on() -> bool:
            turns.give_way()
            return not job.future.done()

        try:
            outcome = await self._long_writers.run(
                lambda: write_long(self._services, self.copies, job.task, job.waited, may_go_on)
            )
        except Exception as error:
            outcome = error
        self._back_from_long.append((job, outcome))
        self._wake.set()


def _answer(settled: list[tuple[_Job, Any]]) -> None:
    for job, outcome in settled:
        if job.future.cancelled():
            continue
        if isinstance(outcome, BreaklineError):
            # Its frames hold it in turn, and the cycle would keep the request's body.
            outcome.__traceback__ = outcome.__context__ = None
        if isinstance(outcome, Exception):
            job.future.set_exception(outcome)
        else:
            job.future.set_result(outcome)


@cache
def warm_up() -> None:
    """Runs the compiled code up to an alarm, so that no transaction waits for the compiler."""
    logger.info("Loading the monitor. The first start compiles it, which takes a minute or two.")
    shifted = [math.sin(step * step) + 9 * (step > 150) for step in range(200)]
    for mode in get_args(Mode):
        (monitor := breakline.Monitor(mode=mode)).update_many(shifted)
        many, y = [monitor.copy() for _ in range(fleet.FEWEST)], np.zeros(fleet.FEWEST)
        fleet.update_each(many, y, y * math.nan)


@asynccontextmanager
async def running_writer(services: Services) -> AsyncIterator[Writer]:
    """A writer that finishes what it has accepted before the block is left."""
    await services.pools.observations.run(warm_up)
    writer = Writer(services)
    thread = threading.Thread(target=writer.run, name="writer", daemon=True)
    thread.start()
    try:
        yield writer
    finally:
        writer.close()
        await services.pools.observations.run(thread.join)
