"""The kinds of request. Each has a lane with its own limits, so a full lane holds up no other."""

import asyncio
import re
from collections.abc import Awaitable, Callable
from dataclasses import dataclass

from starlette.requests import ClientDisconnect
from starlette.types import Message, Receive, Send

from app.errors import Unavailable
from app.pools import Pool
from app.security.bodies import BodyBudget, BodyLimits
from app.services import Services

#: Parsing can take fifteen times a body's size, so a lane parses one such body at a time.
LARGE_BODY = 1 << 20
#: All lanes together parse one of these at a time.
HUGE_BODY = 8 << 20

Work = Callable[[Send], Awaitable[None]]

_DEFINITION = BodyLimits(megabytes=0.5, values=10_000, in_memory=64)


@dataclass(frozen=True, kw_only=True)
class Kind:
    #: Also the name of its threads in `Services.pools`.
    name: str
    body: BodyLimits
    #: How many are worked on at once, where the route has no queue of its own.
    turns: int | None = None
    #: The same for large bodies. None stands for BREAKLINE_JOB_PROCESSES.
    large_turns: int | None = None
    #: How long a request may take to begin its answer, where the route sets no limit itself.
    seconds: float | None = None
    #: Whether the work is given up when the caller hangs up.
    needs_caller: bool = False


# Plain `def` routes run in AnyIO's 40 threads. These turns add up to fewer, so each kind
# always finds its share free.
READS = Kind(name="reads", body=_DEFINITION, turns=8, seconds=30)
CHANGES = Kind(name="changes", body=_DEFINITION, turns=8, seconds=60)
CORRECTIONS = Kind(name="corrections", body=_DEFINITION, turns=2)
OBSERVATIONS = Kind(
    name="observations", body=BodyLimits(containers=1_000_000, in_memory=8), large_turns=3
)
_TABLE = BodyLimits(containers=2_100_000, in_memory=3)
ANALYSES = Kind(name="analyses", body=_TABLE, needs_caller=True)
REPLAYS = Kind(name="replays", body=_TABLE, needs_caller=True)
KINDS = (READS, CHANGES, CORRECTIONS, OBSERVATIONS, ANALYSES, REPLAYS)

_ROUTES = re.compile(
    r"""
    (?P<observations>POST\ /v1/(streams/[^/]*/observations|observations|yield-panels/[^/]*/curves
        |prometheus/write|metrics))
    |(?P<reads>(GET|HEAD|OPTIONS)\ .*)
    |(?P<analyses>POST\ /v1/(tests/.*|diagnose|yield-curves/.*|tables))
    |(?P<replays>POST\ /v1/replay)
    |(?P<corrections>POST\ /v1/streams/[^/]*/retune|DELETE\ /v1/streams/.*
        |(PUT|DELETE)\ /v1/yield-panels/.*)
    """,
    re.VERBOSE,
)


def kind_of(method: str, path: str) -> str:
    found = _ROUTES.fullmatch(f"{method} {path.rstrip('/')}")
    return (found and found.lastgroup) or CHANGES.name


class Lane:
    """What the requests of one kind share in a process."""

    def __init__(self, kind: Kind, services: Services) -> None:
        self.kind = kind
        self.pool: Pool = getattr(services.pools, kind.name)
        self._large_pool, self._huge_pool = Pool(f"large-{kind.name}", 1), services.pools.huge
        self.budget = BodyBudget(kind.body, services.settings.max_body_mb)
        self._turns = asyncio.Semaphore(kind.turns) if kind.turns else None
        self._large = asyncio.Semaphore(kind.large_turns or services.settings.job_processes)
        self._free = services.settings.max_concurrent_requests

    def pool_for(self, size: int) -> Pool:
        """The threads in which a body of this size is to be parsed."""
        if size > HUGE_BODY:
            return self._huge_pool
        return self._large_pool if size > LARGE_BODY else self.pool

    async def carry(self, work: Work, size: int, receive: Receive, send: Send) -> None:
        """Does a request's work in its turn. Its body, of this size, has been read already, so
        that slow senders cannot fill the lane."""
        if not self._free:
            raise Unavailable(f"Too many {self.kind.name} are under way; retry shortly.")
        self._free -= 1
        try:
            turns = self._large if size > LARGE_BODY else self._turns
            answering = self._in_turn(turns, work, send) if turns else work(send)
            await (_until_hang_up(answering, receive) if self.kind.needs_caller else answering)
        finally:
            self._free += 1

    async def _in_turn(self, turns: asyncio.Semaphore, work: Work, send: Send) -> None:
        held = False

        async def send_out_of_turn(message: Message) -> None:
            """A caller who reads slowly must not keep a turn meanwhile."""
            nonlocal held
            deadline.reschedule(None)
            if held:
                held = False
                turns.release()
            await send(message)
            if message.get("more_body"):
                held = await turns.acquire()

        try:
            async with asyncio.timeout(self.kind.seconds) as deadline:
                held = await turns.acquire()
                await work(send_out_of_turn)
        except TimeoutError:
            if not deadline.expired():
                raise
            raise Unavailable(
                f"The request was not done within {self.kind.seconds:g} seconds, and may still "
                "take effect. The database is slow or overloaded; retry shortly."
            ) from None
        finally:
            if held:
                turns.release()


async def _until_hang_up(answering: Awaitable[None], receive: Receive) -> None:
    async def watch() -> None:
        await receive()
        hang_up.reschedule(0)

    try:
        async with asyncio.timeout(None) as hang_up:
            watcher = asyncio.create_task(watch())
            try:
                await answering
            finally:
                watcher.cancel()
    except TimeoutError:
        if not hang_up.expired():
            raise
        raise ClientDisconnect from None
