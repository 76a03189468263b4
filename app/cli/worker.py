"""`breakline worker`: the background work, in a process of its own."""

from typing import Annotated

import typer

from app.cli.serve import Host, load_settings, prepare, run_server


def worker(
    host: Host = "127.0.0.1",
    port: Annotated[
        int | None,
        typer.Option(min=0, max=65535, help="Serve /healthz, /readyz and /metrics on this port."),
    ] = None,
) -> None:
    """Deliver webhooks, run jobs, watch for silent streams and apply retention.

    Any number of workers and servers may share one database.
    """
    import asyncio

    from workers.process import work_until_signalled, worker_with_probes

    settings = load_settings()
    prepare(settings)
    if port is None:
        asyncio.run(work_until_signalled(settings))
    else:
        run_server(lambda: worker_with_probes(settings), settings, host, port)
