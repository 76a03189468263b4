"""The FastAPI application."""

from collections.abc import AsyncIterator, Sequence
from contextlib import AsyncExitStack, asynccontextmanager

from fastapi import FastAPI

from app import problems
from app.alerts.feature import FEATURE as ALERTS
from app.analyses.feature import FEATURE as ANALYSES
from app.collectors.feature import FEATURE as COLLECTORS
from app.collectors.otlp_failures import OtlpFailuresMiddleware
from app.config import Settings
from app.dashboard.feature import FEATURE as DASHBOARD
from app.incidents.feature import FEATURE as INCIDENTS
from app.jobs.feature import FEATURE as JOBS
from app.observability.feature import FEATURE as OBSERVABILITY
from app.observability.middleware import ObservabilityMiddleware
from app.proxy import PrefixMiddleware
from app.responses import JSON
from app.security.gate import GateMiddleware, open_gate
from app.security.openapi import document_gate
from app.services import Background, open_services
from app.streams.feature import FEATURE as STREAMS
from app.streams.ingest.direct import DirectObservationsMiddleware
from app.tables.feature import FEATURE as TABLES
from app.yields.feature import FEATURE as YIELDS
from breakline import __version__

FEATURES = (
    ANALYSES,
    STREAMS,
    COLLECTORS,
    YIELDS,
    INCIDENTS,
    ALERTS,
    JOBS,
    TABLES,
    OBSERVABILITY,
    DASHBOARD,
)


def create_app(settings: Settings | None = None, background: Sequence[Background] = ()) -> FastAPI:
    """The service. Each of `background` is entered at start-up and left at shutdown."""
    settings = settings or Settings()

    @asynccontextmanager
    async def lifespan(app: FastAPI) -> AsyncIterator[None]:
        async with AsyncExitStack() as stack:
            services = app.state.services = stack.enter_context(open_services(settings))
            app.state.gate = await stack.enter_async_context(open_gate(services))
            for feature in FEATURES:
                if feature.running:
                    await stack.enter_async_context(feature.running(app, services))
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
    for feature in FEATURES:
        for router in feature.routers:
            app.include_router(router)
    # The last one added sees a request first.
    app.add_middleware(DirectObservationsMiddleware)
    app.add_middleware(GateMiddleware)
    app.add_middleware(OtlpFailuresMiddleware)
    app.add_middleware(ObservabilityMiddleware)
    if settings.path_prefix:
        app.add_middleware(PrefixMiddleware, prefix=settings.path_prefix)
    document_gate(app)
    return app
