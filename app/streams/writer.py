"""The thread that writes observations. Requests that wait at the same moment share a commit."""

import asyncio
import logging
import math
import threading
from collections import deque
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from dataclasses import dataclass
from functools import cache

import breakline
from app.database import OUTAGES
from app.errors import Unavailable
from app.services import Services
from app.streams.hot import HotState
from app.streams.ingest import Ingest, Submission
from app.streams.ledger import open_ledger
from app.streams.live import LiveCache
from breakline.errors import BreaklineError

# A group stops growing at this many rows, so that small requests do not wait behind many large.
_GROUP_ROWS = 5_000
_BUSY_JOBS = 16

logger = logging.getLogger(__name__)


@dataclass(slots=True, eq=False)
class _Job:
    submission: Submission
    future: asyncio.Future[bytes]
    outcome: bytes | Exception = b""


class _Spoiled(Exception):
    """A job failed after changing something, so the whole transaction has to be dropped."""

    def __init__(self, job: _Job) -> None:
        self.job = job


class Writer:
    def __init__(self, services: Services) -> None:
        self.hot = HotState(services.cache) if services.cache else None
        self._services = services
        self._cache = LiveCache(services.settings.monitor_cache_mb << 20)
        self._loop = asyncio.get_running_loop()
        self._queue: deque[_Job] = deque()
        #: Settled jobs that have not been answered yet.
        self._held: list[_Job] = []
        self._wake = threading.Event()
        self._closed = False

    def submit(self, submission: Submission) -> asyncio.Future[bytes]:
        """Resolves to the answer's body once the observations are durable."""
        if self._closed:
            raise Unavailable("The service is shutting down; retry shortly.")
        job = _Job(submission, self._loop.create_future())
        self._queue.append(job)
        if not self._wake.is_set():
            self._wake.set()
        return job.future

    def close(self) -> None:
        """Lets `run` return once the queue is empty."""
        self._closed = True
        self._wake.set()

    def run(self) -> None:
        while self._queue or not self._closed:
            if group := self._next_group():
                self._settle(group)
                self._release()
                self._held = group
            else:
                self._release()
                self._wake.wait()
                self._wake.clear()
        self._release()

    def _next_group(self) -> list[_Job]:
        """Under load, half of the requests under way, so that two groups take turns.

        One half's answers are held until the other half's commit begins. The event loop then
        serves them while this thread waits for the disk, rather than each idling in turn.
        """
        group: list[_Job] = []
        # PostgreSQL's waits are many and short, and another replica's lock can make one long.
        in_turns = self._services.database.is_sqlite
        under_way = len(self._queue) + len(self._held)
        rows, most = 0, max(_BUSY_JOBS, (under_way + 1) // 2) if in_turns else under_way
        while self._queue and rows < _GROUP_ROWS and len(group) < most:
            group.append(job := self._queue.popleft())
            for batch in job.submission.batches.values():
                rows += len(batch.y) + 1
        quick = rows < 4 * len(group) and all(job.submission.on_late != "revise" for job in group)
        if not (in_turns and quick and len(group) >= _BUSY_JOBS):
            self._release()
        return group

    def _release(self) -> None:
        if self._held:
            self._loop.call_soon_threadsafe(_answer, self._held)
            self._held = []

    def _settle(self, group: list[_Job], may_retry: bool = True) -> None:
        """Gives every job its outcome. A job's own fault fails that job alone."""
        committing = False
        try:
            with open_ledger(self._services, self._cache, self.hot) as ledger:
                ingest = Ingest(ledger, [job.submission for job in group])
                for job in group:
                    changes = ledger.changes
                    try:
                        job.outcome = ingest.apply(job.submission)
                    except BreaklineError as error:
                        job.outcome = error
                        if ledger.changes != changes:
                            raise _Spoiled(job) from None
                ingest.finish()
                ledger.finish()
                committing = True
                self._release()
        except _Spoiled as spoiled:
            # Settling the others in two parts keeps the work linear when many jobs are bad.
            place = group.index(spoiled.job)
            for part in filter(None, (group[:place], group[place + 1 :])):
                self._settle(part)
        except Exception as error:
            # A commit that failed may have happened all the same; only the client may retry it.
            if isinstance(error, OUTAGES) and may_retry and not committing:
                self._settle(group, may_retry=False)
            elif isinstance(error, OUTAGES) or committing or len(group) == 1:
                for job in group:
                    job.outcome = error
            else:
                for job in group:
                    self._settle([job])


def _answer(group: list[_Job]) -> None:
    for job in group:
        if job.future.cancelled():
            continue
        if isinstance(job.outcome, bytes):
            job.future.set_result(job.outcome)
        else:
            job.future.set_exception(job.outcome)


@cache
def _warm_up() -> None:
    """Runs the compiled code up to an alarm, so that no request has to wait for the compiler."""
    logger.info("Loading the monitor. The first start compiles it, which takes some seconds.")
    shifted = [math.sin(step * step) + 9 * (step > 150) for step in range(200)]
    for mode in ("robust", "classic"):
        breakline.Monitor(mode=mode).update_many(shifted)


@asynccontextmanager
async def running_writer(services: Services) -> AsyncIterator[Writer]:
    """A writer that finishes what it has accepted before the block is left."""
    await asyncio.to_thread(_warm_up)
    writer = Writer(services)
    thread = threading.Thread(target=writer.run, name="writer", daemon=True)
    thread.start()
    try:
        yield writer
    finally:
        writer.close()
        await asyncio.to_thread(thread.join)
