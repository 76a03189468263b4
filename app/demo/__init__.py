"""What `breakline demo` loads."""

import logging
import pkgutil
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from app.demo.simulation import SECONDS_APART, Simulation
from app.errors import Conflict
from app.periodic import repeating_in_thread
from app.services import Services

#: Each is `load(services)`, and is safe to run again.
LOADERS = [
    "app.demo.metrics:load",
    "app.demo.datasets:load",
    "app.yields.demo:load",
]

logger = logging.getLogger(__name__)


@asynccontextmanager
async def running_demo(services: Services) -> AsyncIterator[None]:
    for loader in LOADERS:
        try:
            await services.pools.changes.run(pkgutil.resolve_name(loader), services)
        except Conflict as error:
            logger.warning("Part of the demo was left out: %s", error)
    simulation = await services.pools.changes.run(Simulation, services)
    async with repeating_in_thread("demo", simulation.step, SECONDS_APART):
        yield
