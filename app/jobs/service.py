"""How a route runs an analysis: at once if it is short, else as a job."""

import asyncio
import threading
from collections.abc import Mapping
from typing import Any

from fastapi import Request, Response

from app.config import Settings
from app.errors import Unavailable
from app.jobs import store
from app.jobs.child import encode
from app.jobs.kinds import KINDS
from app.jobs.processes import ChildDiedError, run_in_child
from app.jobs.schemas import Job, show
from app.pools import Pool
from app.responses import JSON
from app.services import Services

#: Work that is expected to take longer than this many seconds becomes a job.
SHORT_SECONDS = 2.0
#: If the estimate was far out, the work must not hold up every other short request for long.
LONGEST_SHORT_SECONDS = 300
MAX_WAITING = 32

#: For the `responses` of a route that calls `run_or_queue`.
JOB_RESPONSES: dict[int | str, dict[str, Any]] = {
    202: {
        "model": Job,
        "description": "The work is long, or `Prefer: respond-async` was sent: poll `Location`.",
        "headers": {"Location": {"schema": {"type": "string"}, "description": "The job's path."}},
    }
}


class ShortWork:
    """Runs short analyses in processes of their own, so that none waits behind a long job."""

    def __init__(self, settings: Settings, processes: int, seconds: float | None = None) -> None:
        self._settings = settings
        self._threads = Pool("short-work", processes)
        self._seconds = seconds
        self._waiting = 0

    async def run(self, kind: str, payload: bytes) -> bytes:
        if self._waiting >= MAX_WAITING:
            raise Unavailable(
                "Too many analyses are waiting; retry shortly, or send Prefer: respond-async.",
                retry_after=5,
            )
        unwanted = threading.Event()

        def stop_if_unwanted(share: float) -> None:
            if unwanted.is_set():
                raise InterruptedError

        def work() -> bytes:
            return run_in_child(KINDS[kind], payload, self._settings, stop_if_unwanted)

        seconds = self._seconds or LONGEST_SHORT_SECONDS
        self._waiting += 1
        try:
            async with asyncio.timeout(seconds):
                return await self._threads.run(work)
        except TimeoutError:
            raise Unavailable(
                f"The analysis was not done within {seconds:g} seconds; send it with "
                "Prefer: respond-async to run it as a job."
            ) from None
        except ChildDiedError:
            raise Unavailable(
                "The analysis process died, perhaps for lack of memory; retry, or use less data."
            ) from None
        finally:
            # After a timeout, a hang-up or a shutdown, this kills the child.
            unwanted.set()
            self._waiting -= 1


async def run_or_queue(
    request: Request,
    kind: str,
    payload: Mapping[str, Any],
    *,
    seconds: float,
    short_work: ShortWork | None = None,
) -> Response:
    """200 with the result, or 202 with a job. `seconds` is a rough estimate of the work."""
    services: Services = request.app.state.services
    pool: Pool = request.state.pool
    encoded = await pool.run(encode, payload)
    if seconds <= SHORT_SECONDS and "respond-async" not in request.headers.get("prefer", ""):
        result = await (short_work or request.app.state.short_work).run(kind, encoded)
        return Response(result, media_type="application/json")
    database = services.database.for_work("analyses")
    job = await pool.run(store.submit, database, kind, encoded, request.auth.id)
    services.bus.publish(store.TOPIC)
    location = request.url_for("read_job", id=job["id"]).path
    return JSON(show(job), 202, {"Location": location, "Retry-After": "1"})
