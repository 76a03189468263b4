"""Runs queued jobs: through Redis if there is one, else straight from the database."""

from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, asynccontextmanager

from app.jobs import store
from app.periodic import repeating_in_thread
from app.services import Services
from workers.job_broker import through_broker
from workers.job_runner import JobRunner

_POLL_SECONDS = 1.0


@asynccontextmanager
async def run_jobs(services: Services) -> AsyncIterator[None]:
    runner = JobRunner(services)

    def recover() -> None:
        if store.recover_abandoned(services.database.for_work("chores")):
            services.bus.publish(store.TOPIC)

    feed = through_broker if services.cache else _from_database
    async with (
        repeating_in_thread("job-leases", recover, services.settings.job_lease / 4),
        feed(services, runner),
    ):
        try:
            yield
        finally:
            runner.stop()


@asynccontextmanager
async def _from_database(services: Services, runner: JobRunner) -> AsyncIterator[None]:
    def run_one() -> float | None:
        return 0 if runner.run() else None

    async with AsyncExitStack() as stack:
        for _ in range(services.settings.job_processes):
            wakeup = stack.enter_context(services.bus.wakeups(store.TOPIC))
            await stack.enter_async_context(
                repeating_in_thread("job", run_one, _POLL_SECONDS, wakeup)
            )
        yield
