"""Runs queued jobs: through Redis if there is one, else straight from the database."""

import asyncio
from collections.abc import AsyncIterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import AsyncExitStack, asynccontextmanager

from app.jobs import store
from app.periodic import repeating
from app.services import Services
from workers.job_broker import through_broker
from workers.job_runner import JobRunner

_POLL_SECONDS = 1.0


@asynccontextmanager
async def run_jobs(services: Services) -> AsyncIterator[None]:
    runner = JobRunner(services)

    async def recover() -> None:
        if await asyncio.to_thread(store.recover_abandoned, services.database):
            services.bus.publish(store.TOPIC)

    feed = through_broker if services.cache else _from_database
    async with repeating(recover, services.settings.job_lease / 4), feed(services, runner):
        try:
            yield
        finally:
            runner.stop()


@asynccontextmanager
async def _from_database(services: Services, runner: JobRunner) -> AsyncIterator[None]:
    slots = services.settings.job_processes
    async with AsyncExitStack() as stack:
        threads = stack.enter_context(ThreadPoolExecutor(slots, "job"))

        async def run_one() -> float | None:
            found = await asyncio.get_running_loop().run_in_executor(threads, runner.run)
            return 0 if found else None

        for _ in range(slots):
            wakeup = stack.enter_context(services.bus.wakeups(store.TOPIC))
            await stack.enter_async_context(repeating(run_one, _POLL_SECONDS, wakeup))
        yield
