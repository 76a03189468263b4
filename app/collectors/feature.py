"""What collectors add to the service."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from fastapi import FastAPI

from app.collectors import routes
from app.collectors.collector import Collector
from app.collectors.rules import routes as rules
from app.collectors.rules.store import REFRESH_SECONDS, TOPIC
from app.features import Feature
from app.periodic import repeating_in_thread
from app.services import Services


@asynccontextmanager
async def _running(app: FastAPI, services: Services) -> AsyncIterator[None]:
    collector = await services.pools.changes.run(Collector, services, app.state.writer)
    app.state.collector = collector
    with services.bus.wakeups(TOPIC) as wakeup:
        async with repeating_in_thread("rules", collector.refresh, REFRESH_SECONDS, wakeup):
            yield


#: It must come after streams, whose writer it uses.
FEATURE = Feature(routers=[routes.router, rules.router], running=_running)
