"""What analyses and replays add to the service."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from fastapi import FastAPI

from app.analyses import replay_routes, routes
from app.features import Feature
from app.jobs.service import ShortWork
from app.services import Services


@asynccontextmanager
async def _running(app: FastAPI, services: Services) -> AsyncIterator[None]:
    settings = services.settings
    # One more than the large replays can occupy, so that those do not hold up a small one.
    app.state.replays = ShortWork(settings, settings.job_processes + 1, settings.job_time_limit)
    yield


FEATURE = Feature(routers=[replay_routes.router, routes.router], running=_running)
