"""The commands that run the service: serve, demo and migrate."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Annotated

import typer

from breakline.errors import InputError

if TYPE_CHECKING:
    from fastapi import FastAPI

    from app.config import Settings
    from app.services import Background

DEMO_DATABASE = "sqlite:///breakline-demo.db"

_FINISH_REQUESTS_SECONDS = 30
# Loading the numerical libraries can keep a process silent for longer than uvicorn's 5 seconds.
_UNRESPONSIVE_SECONDS = 60

Host = Annotated[str, typer.Option(help="The address to listen on.")]
Port = Annotated[int, typer.Option(min=0, max=65535, help="The port to listen on.")]


def serve(
    host: Host = "127.0.0.1",
    port: Port = 8000,
    workers: Annotated[int, typer.Option(min=1, max=256, help="Processes that serve.")] = 1,
) -> None:
    """Run the API, the dashboard and webhook delivery.

    Data goes to breakline.db in this folder unless BREAKLINE_DATABASE_URL names another database.
    """
    run(load_settings(), host, port, workers)


def demo(host: Host = "127.0.0.1", port: Port = 8000) -> None:
    """Run the service with demo streams: real series with real alarms, and one simulated live.

    Data goes to breakline-demo.db in this folder unless BREAKLINE_DATABASE_URL is set.
    """
    from app.demo import running_demo
    from app.demo.datasets import require_statsmodels

    require_statsmodels()
    settings = load_settings()
    if "database_url" not in settings.model_fields_set:
        settings = settings.model_copy(update={"database_url": DEMO_DATABASE})
    run(settings, host, port, 1, [running_demo])


def migrate() -> None:
    """Bring the database's schema up to date."""
    print(f"The database is at schema {_migrated(load_settings())}.")


def load_settings() -> "Settings":
    from pydantic import ValidationError

    from app.config import Settings

    try:
        return Settings()
    except ValidationError as error:
        faults = (f"BREAKLINE_{str(e['loc'][0]).upper()}: {e['msg']}." for e in error.errors())
        raise InputError(" ".join(faults)) from None


def application(
    settings: "Settings | None" = None, background: "Sequence[Background]" = ()
) -> "FastAPI":
    from app.interpreter import tune_for_serving
    from app.main import create_app
    from app.observability.logs import configure_logging
    from workers.process import BACKGROUND

    settings = settings or load_settings()
    # Each process of --workers starts here.
    configure_logging(settings.log_level, settings.log_format)
    tune_for_serving()
    return create_app(settings, [*(BACKGROUND if settings.embedded_worker else ()), *background])


def run(
    settings: "Settings",
    host: str,
    port: int,
    workers: int,
    background: "Sequence[Background]" = (),
) -> None:
    from app.observability.metrics import shared_between_processes
    from app.security.keyring import refuse_open_bind

    prepare(settings)
    refuse_open_bind(settings, host)
    if workers == 1:
        run_server(lambda: application(settings, background), settings, host, port)
        return
    with shared_between_processes():
        run_server(f"{__name__}:application", settings, host, port, workers)


def prepare(settings: "Settings") -> None:
    from app.observability.logs import configure_logging

    configure_logging(settings.log_level, settings.log_format)
    if settings.migrate_on_start:
        # Here a wrong URL is one line of explanation; inside uvicorn it would be a traceback.
        _migrated(settings)


def run_server(
    factory: "str | Callable[[], FastAPI]",
    settings: "Settings",
    host: str,
    port: int,
    workers: int = 1,
) -> None:
    import uvicorn

    from app.security.protocol import BoundedHeadersProtocol

    uvicorn.run(
        factory,
        factory=True,
        host=host,
        port=port,
        workers=workers,
        log_config=None,
        access_log=False,
        server_header=False,
        http=BoundedHeadersProtocol,
        ws="none",
        timeout_keep_alive=settings.keep_alive_seconds,
        timeout_lame_duck=settings.drain_seconds,
        timeout_graceful_shutdown=_FINISH_REQUESTS_SECONDS,
        timeout_worker_healthcheck=_UNRESPONSIVE_SECONDS,
    )


def _migrated(settings: "Settings") -> str:
    from contextlib import closing

    from sqlalchemy.exc import DBAPIError

    from app.database import Database
    from app.database.migrate import migrate

    with closing(Database(settings.database_url)) as database:
        try:
            return migrate(database)
        except DBAPIError as error:
            cause = str(error.orig).splitlines()[0]
            # A URL's query may hold a password too.
            raise InputError(f"Cannot use {database.url.set(query={})}: {cause}") from None
