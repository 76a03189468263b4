"""The probes and the metrics page."""

import asyncio
import signal
import threading
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from types import FrameType
from typing import Literal

from fastapi import APIRouter, FastAPI, Request, Response
from fastapi.responses import PlainTextResponse
from prometheus_client import generate_latest
from pydantic import BaseModel, Field

from app.errors import Unavailable
from app.observability.backlog import Backlog, redis_answers
from app.observability.metrics import process_registry
from app.pools import Pool
from app.problems import documented
from app.services import Services, ServicesDep

READY_SECONDS = 5

router = APIRouter(tags=["Operations"])


class Health(BaseModel):
    status: Literal["ok"] = "ok"


class Readiness(BaseModel):
    status: Literal["ok", "degraded"]
    database: Literal["up"] = "up"
    redis: Literal["up", "down"] | None = Field(description="null when none is configured.")


@asynccontextmanager
async def probing(app: FastAPI, services: Services) -> AsyncIterator[None]:
    """Prepares `app` for these routes, and has it notice the signal to shut down."""
    app.state.backlog = Backlog(services)
    app.state.draining = False
    app.state.probes, app.state.scrapes = Pool("probes", 2), Pool("scrapes", 1)
    stop_server = signal.getsignal(signal.SIGTERM)
    if threading.current_thread() is not threading.main_thread() or not callable(stop_server):
        yield
        return

    def drain(number: int, frame: FrameType | None) -> None:
        app.state.draining = True
        stop_server(number, frame)

    signal.signal(signal.SIGTERM, drain)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, stop_server)


@router.get("/healthz")
async def liveness() -> Health:
    """Answers as long as the process does. It looks at nothing that a restart would not mend."""
    return Health()


@router.get("/readyz", responses=documented(503))
async def readiness(request: Request, services: ServicesDep) -> Readiness:
    """503 with the cause, within 5 seconds, if the database cannot be used or the process is
    shutting down. Without Redis, work goes on."""
    if request.app.state.draining:
        raise Unavailable("This process is shutting down; use another replica.")
    try:
        async with asyncio.timeout(READY_SECONDS):
            return await request.app.state.probes.run(_readiness, services)
    except TimeoutError:
        raise Unavailable(f"The database did not answer within {READY_SECONDS} seconds.") from None


def _readiness(services: Services) -> Readiness:
    services.database.check()
    if services.cache is None:
        return Readiness(status="ok", redis=None)
    if redis_answers(services):
        return Readiness(status="ok", redis="up")
    return Readiness(status="degraded", redis="down")


@router.get("/metrics", response_class=PlainTextResponse)
async def metrics(request: Request) -> Response:
    """Metrics in Prometheus's text format."""
    state = request.app.state
    text = await state.scrapes.run(
        lambda: generate_latest(process_registry()) + generate_latest(state.backlog)
    )
    return Response(text, media_type="text/plain; version=0.0.4; charset=utf-8")
