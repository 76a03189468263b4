"""Work that repeats in the background of an event loop."""

import asyncio
import logging
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import AbstractAsyncContextManager, asynccontextmanager, suppress

from app.database import OUTAGES
from app.pools import Pool

_REST_AFTER_FAILURE = 1.0

logger = logging.getLogger(__name__)


@asynccontextmanager
async def repeating(
    step: Callable[[], Awaitable[float | None]], every: float, wakeup: asyncio.Event | None = None
) -> AsyncIterator[None]:
    """Runs `step` now, every so many seconds, and whenever `wakeup` is set. A step may
    return a shorter wait. Failures are logged and outlived. Leaving the block lets a step that
    is under way finish."""
    wakeup = wakeup or asyncio.Event()
    stopping = False

    async def loop() -> None:
        while not stopping:
            wakeup.clear()
            try:
                wait = await step()
            except Exception as error:
                log_failure(error)
                wait = _REST_AFTER_FAILURE
            with suppress(TimeoutError):
                async with asyncio.timeout(every if wait is None else min(wait, every)):
                    await wakeup.wait()

    task = asyncio.create_task(loop())
    try:
        yield
    finally:
        stopping = True
        wakeup.set()
        await task


def repeating_in_thread(
    name: str, step: Callable[[], float | None], every: float, wakeup: asyncio.Event | None = None
) -> AbstractAsyncContextManager[None]:
    """`repeating` for a step that blocks. It gets a thread of its own."""
    thread = Pool(name, 1)
    return repeating(lambda: thread.run(step), every, wakeup)


def log_failure(error: Exception) -> None:
    if isinstance(error, OUTAGES):
        logger.warning("The database is unavailable: %s", getattr(error, "orig", error))
    else:
        logger.error("Background work failed and will be tried again.", exc_info=error)
