"""The FastAPI application."""

from collections.abc import AsyncIterator, Sequence
from contextlib import AsyncExitStack, asynccontextmanager

from fastapi import APIRouter, FastAPI

from app import problems
from app.alerts.routes import router as alerts
from app.analyses.routes import router as analyses
from app.config import Settings
from app.dashboard.routes import router as dashboard
from app.jobs.routes import router as jobs
from app.jobs.service import ShortWork
from app.observability.middleware import ObservabilityMiddleware
from app.observability.routes import probing
from app.observability.routes import router as operations
from app.responses import JSON
from app.security.gate import GateMiddleware, open_gate
from app.security.openapi import document_gate
from app.services import Background, open_services
from app.streams.ingest_routes import router as ingest
from app.streams.routes import alarm_router
from app.streams.routes import router as streams
from app.streams.shortcut import ShortcutMiddleware
from app.streams.writer import running_writer
from app.tables.routes import router as tables
from app.yields.analysis_routes import router as yield_curves
from app.yields.panel_routes import router as yield_panels
from breakline import __version__

ROUTERS: list[APIRouter] = [
    streams,
    ingest,
    alarm_router,
    analyses,
    yield_curves,
    yield_panels,
    alerts,
    jobs,
    tables,
    operations,
    dashboard,
]


def create_app(settings: Settings | None = None, background: Sequence[Background] = ()) -> FastAPI:
    """The service. Each of `background` is entered at start-up and left at shutdown."""
    settings = settings or Settings()

    @asynccontextmanager
    async def lifespan(app: FastAPI) -> AsyncIterator[None]:
        async with AsyncExitStack() as stack:
            services = app.state.services = stack.enter_context(open_services(settings))
            app.state.gate = await stack.enter_async_context(open_gate(services))
            app.state.writer = await stack.enter_async_context(running_writer(services))
            app.state.short_work = ShortWork(settings)
            stack.enter_context(probing(app, services))
            for task in background:
                await stack.enter_async_context(task(services))
            yield

    app = FastAPI(
        title="Breakline",
        summary="POST observations, get an alarm when a relationship breaks.",
        version=__version__,
        lifespan=lifespan,
        default_response_class=JSON,
        responses=problems.documented(422),
        docs_url=None,
        redoc_url=None,
        # The service has its own metrics and logs, and FastAPI looks for a tracer at every request.
        telemetry={"tracing": False, "metrics": False, "logs": False},
    )
    app.state.settings = settings
    problems.install(app)
    # The last one added sees a request first.
    app.add_middleware(ShortcutMiddleware)
    app.add_middleware(GateMiddleware)
    app.add_middleware(ObservabilityMiddleware)
    document_gate(app)
    for router in ROUTERS:
        app.include_router(router)
    return app
