"""What streams add to the service."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from fastapi import FastAPI

from app.features import Feature
from app.services import Services
from app.streams import ingest_routes, routes
from app.streams.writer import running_writer


@asynccontextmanager
async def _running(app: FastAPI, services: Services) -> AsyncIterator[None]:
    async with running_writer(services) as app.state.writer:
        yield


FEATURE = Feature(
    routers=[routes.router, ingest_routes.router, routes.alarm_router],
    running=_running,
)
