"""What jobs add to the service."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from fastapi import FastAPI

from app.features import Feature
from app.jobs import routes
from app.jobs.service import ShortWork
from app.services import Services


@asynccontextmanager
async def _running(app: FastAPI, services: Services) -> AsyncIterator[None]:
    app.state.short_work = ShortWork(services.settings, services.settings.job_processes)
    yield


FEATURE = Feature(routers=[routes.router], running=_running)
