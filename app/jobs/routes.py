"""Following and cancelling jobs."""

from typing import Any

from fastapi import APIRouter, Request, Response

from app.errors import Conflict
from app.jobs import store
from app.jobs.schemas import Job, JobSummary, show
from app.problems import documented
from app.records import cursor_id, page_by_id
from app.responses import JSON, Cursor, Limit, Page
from app.security.keys import Forbidden
from app.services import ServicesDep

router = APIRouter(prefix="/v1/jobs", tags=["Jobs"])


@router.get("", response_model=Page[JobSummary])
def list_jobs(
    services: ServicesDep,
    state: store.State | None = None,
    limit: Limit = 100,
    cursor: Cursor = None,
) -> Any:
    """Jobs, newest first."""
    return page_by_id(store.newest(services.database, state, cursor_id(cursor), limit + 1), limit)


@router.get("/{id}", response_model=Job, responses=documented(404))
def read_job(id: str, services: ServicesDep) -> Response:
    """A job's progress and, once it has succeeded, its result."""
    return JSON(show(*store.read(services.database, id)))


@router.post("/{id}/cancel", response_model=Job, responses=documented(404, 409))
def cancel_job(id: str, request: Request, services: ServicesDep) -> Response:
    """Stops a job that is queued or running."""
    _require_right_to_change(id, request)
    store.cancel(services.database, id)
    job, _ = store.read(services.database, id)
    if job["state"] != "cancelled":
        raise Conflict(f"The job has {job['state']} already, so there is nothing to cancel.")
    return JSON(show(job))


@router.delete("/{id}", status_code=204, responses=documented(404))
def delete_job(id: str, request: Request, services: ServicesDep) -> None:
    """Stops a job if it is unfinished, and forgets it and its result."""
    _require_right_to_change(id, request)
    store.remove(services.database, id)


def _require_right_to_change(job_id: str, request: Request) -> None:
    job, _ = store.read(request.app.state.services.database, job_id)
    if job["key_id"] != request.auth.id and not request.auth.allows("write"):
        raise Forbidden("A read key may stop only the jobs that it started; use a write key.")
