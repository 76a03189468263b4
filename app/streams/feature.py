"""What streams add to the service."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from fastapi import FastAPI

from app.features import Feature
from app.services import Services
from app.streams import routes
from app.streams.ingest import routes as ingest
from app.streams.ingest.queue import running_writer
from app.streams.reading import routes as reading


@asynccontextmanager
async def _running(app: FastAPI, services: Services) -> AsyncIterator[None]:
    async with running_writer(services) as app.state.writer:
        yield


FEATURE = Feature(
    routers=[ingest.router, reading.router, routes.router, reading.alarm_router],
    running=_running,
)
