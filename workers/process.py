"""Everything that runs in the background, and a process that runs nothing else."""

import asyncio
import logging
import signal
from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, asynccontextmanager

from fastapi import FastAPI

from app import problems
from app.config import Settings
from app.observability.routes import probing, router
from app.security.gate import GateMiddleware, open_gate
from app.services import Background, Services, open_services
from workers.delivery import deliver_webhooks
from workers.expiry import expire_history
from workers.housekeeping import housekeeping
from workers.incidents import group_alarms
from workers.jobs import run_jobs
from workers.repeats import repeat_alerts
from workers.rules import follow_rules

#: Each is safe in any number of processes.
BACKGROUND: tuple[Background, ...] = (
    deliver_webhooks,
    repeat_alerts,
    group_alarms,
    run_jobs,
    housekeeping,
    expire_history,
    follow_rules,
)

logger = logging.getLogger(__name__)


@asynccontextmanager
async def _working(settings: Settings) -> AsyncIterator[Services]:
    async with AsyncExitStack() as stack:
        services = stack.enter_context(open_services(settings))
        for task in BACKGROUND:
            await stack.enter_async_context(task(services))
        logger.info("The worker is running.")
        yield services
    logger.info("The worker has stopped.")


async def work_until_signalled(settings: Settings) -> None:
    stop, loop = asyncio.Event(), asyncio.get_running_loop()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: loop.call_soon_threadsafe(stop.set))
    async with _working(settings):
        await stop.wait()


def worker_with_probes(settings: Settings) -> FastAPI:
    """Works for as long as it is served, and has no routes but the probes and the metrics."""

    @asynccontextmanager
    async def lifespan(app: FastAPI) -> AsyncIterator[None]:
        async with _working(settings) as services:
            app.state.services = services
            async with open_gate(services) as app.state.gate, probing(app, services):
                yield

    app = FastAPI(lifespan=lifespan, openapi_url=None)
    problems.install(app)
    if settings.metrics_need_key:
        app.add_middleware(GateMiddleware)
    app.include_router(router)
    return app
