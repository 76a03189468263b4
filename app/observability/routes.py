"""The probes and the metrics page."""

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
from sqlalchemy import select

from app.errors import Unavailable
from app.observability.backlog import Backlog, redis_answers
from app.observability.metrics import process_registry
from app.problems import documented
from app.services import Services, ServicesDep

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
def readiness(request: Request, services: ServicesDep) -> Readiness:
    """503 without the database, or while shutting down. Without Redis, work goes on."""
    if request.app.state.draining:
        raise Unavailable("This process is shutting down; use another replica.")
    with services.database.read() as connection:
        connection.execute(select(1))
    if services.cache is None:
        return Readiness(status="ok", redis=None)
    if redis_answers(services):
        return Readiness(status="ok", redis="up")
    return Readiness(status="degraded", redis="down")


@router.get("/metrics", response_class=PlainTextResponse)
def metrics(request: Request) -> Response:
    """Metrics in Prometheus's text format."""
    text = generate_latest(process_registry()) + generate_latest(request.app.state.backlog)
    return Response(text, media_type="text/plain; version=0.0.4; charset=utf-8")
