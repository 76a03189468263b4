"""Every change to a job. All of it blocks."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

from sqlalchemy import ColumnElement, Connection, RowMapping, delete, func, insert, select, update

from app.database import Database, now
from app.errors import NotFound, Unavailable
from app.jobs.kinds import KINDS
from app.jobs.models import job_documents, jobs
from app.problems import problem_body
from app.records import after, new_id

State = Literal["queued", "running", "succeeded", "failed", "cancelled"]

#: The wake-up that says a job has been queued.
TOPIC = "jobs"
MAX_UNFINISHED = 100
MAX_CRASHES = 3

_UNFINISHED = jobs.c.state.in_(("queued", "running"))


@dataclass(frozen=True, slots=True)
class Claim:
    """One worker's right to run a job, for as long as it renews the lease."""

    id: str
    kind: str
    attempt: int
    payload: bytes

    @property
    def held(self) -> ColumnElement[bool]:
        running = jobs.c.state == "running"
        return running & (jobs.c.id == self.id) & (jobs.c.attempts == self.attempt)


def submit(database: Database, kind: str, payload: bytes, key_id: str | None) -> RowMapping:
    with database.write() as connection:
        if (
            connection.execute(select(func.count()).where(_UNFINISHED)).scalar_one()
            >= MAX_UNFINISHED
        ):
            raise Unavailable(
                f"{MAX_UNFINISHED} jobs are waiting already; retry later, or cancel some.",
                retry_after=30,
            )
        fresh = insert(jobs).values(
            id=new_id("job"),
            kind=kind,
            state="queued",
            progress=0,
            attempts=0,
            crashes=0,
            lease_until=0,
            key_id=key_id,
            created_at=now(),
        )
        job = connection.execute(fresh.returning(jobs)).mappings().one()
        connection.execute(insert(job_documents).values(job_id=job["id"], document=payload))
    return job


def read(database: Database, job_id: str) -> tuple[RowMapping, bytes | None]:
    """The job, and its result if it has one."""
    with database.read() as connection:
        job = connection.execute(select(jobs).where(jobs.c.id == job_id)).mappings().first()
        if job is None:
            raise NotFound("There is no such job. A finished job is kept for a limited time only.")
        return job, _document(connection, job_id) if job["state"] == "succeeded" else None


def newest(
    database: Database, state: State | None, before: str | None, limit: int
) -> Sequence[RowMapping]:
    query = select(jobs).order_by(jobs.c.id.desc()).limit(limit)
    if state:
        query = query.where(jobs.c.state == state)
    if before:
        query = query.where(jobs.c.id < before)
    with database.read() as connection:
        return connection.execute(query).mappings().all()


def cancel(database: Database, job_id: str) -> None:
    with database.write() as connection:
        _end(connection, (jobs.c.id == job_id) & _UNFINISHED, "cancelled")


def remove(database: Database, job_id: str) -> None:
    with database.write() as connection:
        connection.execute(delete(jobs).where(jobs.c.id == job_id))


def claim(database: Database, lease: float, job_id: str | None = None) -> Claim | None:
    """Takes this job, or else the oldest, if it is queued and this release knows its kind."""
    queued = select(jobs.c.id).where(jobs.c.state == "queued", jobs.c.kind.in_(KINDS))
    if job_id:
        queued = queued.where(jobs.c.id == job_id)
    oldest = queued.order_by(jobs.c.id).limit(1).with_for_update(skip_locked=True)
    with database.write() as connection:
        job = connection.execute(
            update(jobs)
            .where(jobs.c.id == oldest.scalar_subquery())
            .values(
                state="running",
                attempts=jobs.c.attempts + 1,
                lease_until=after(lease),
                started_at=now(),
            )
            .returning(jobs)
        ).first()
        if job is None:
            return None
        return Claim(job.id, job.kind, job.attempts, _document(connection, job.id))


def renew(database: Database, claim: Claim, lease: float, progress: float) -> bool:
    """False if the job was cancelled, deleted or given to another worker."""
    renewal = update(jobs).where(claim.held).values(lease_until=after(lease), progress=progress)
    with database.write() as connection:
        return connection.execute(renewal).rowcount == 1


def succeed(database: Database, claim: Claim, result: bytes) -> None:
    with database.write() as connection:
        if _end(connection, claim.held, "succeeded", progress=1):
            connection.execute(insert(job_documents).values(job_id=claim.id, document=result))


def fail(database: Database, claim: Claim, status: int, detail: str) -> None:
    with database.write() as connection:
        _end(connection, claim.held, "failed", error=problem_body(status, detail))


def hand_back(database: Database, claim: Claim) -> None:
    """Queues a job again through no fault of its own."""
    with database.write() as connection:
        _requeue(connection, claim.held)


def record_crash(database: Database, claim: Claim) -> None:
    with database.write() as connection:
        _crashed(connection, claim.held)


def recover_abandoned(database: Database) -> int:
    """Queues again the jobs whose worker has stopped renewing its lease."""
    with database.write() as connection:
        return _crashed(connection, (jobs.c.state == "running") & (jobs.c.lease_until < now()))


def due_for_broker(database: Database, lease: float) -> list[str]:
    """Queued jobs that the broker has not been given lately, oldest first."""
    due = (jobs.c.state == "queued") & (jobs.c.lease_until < now())
    offer = update(jobs).where(_unlocked(due)).values(lease_until=after(lease))
    with database.write() as connection:
        return sorted(connection.scalars(offer.returning(jobs.c.id)))


def forget_finished(database: Database, before: int) -> None:
    with database.write() as connection:
        connection.execute(delete(jobs).where(_unlocked(jobs.c.finished_at < before)))


def _unlocked(condition: ColumnElement[bool]) -> ColumnElement[bool]:
    """Leaves out rows that another worker is changing, so that two sweeps cannot deadlock."""
    return jobs.c.id.in_(select(jobs.c.id).where(condition).with_for_update(skip_locked=True))


def _document(connection: Connection, job_id: str) -> bytes:
    query = select(job_documents.c.document).where(job_documents.c.job_id == job_id)
    return connection.execute(query).scalar_one()


def _end(connection: Connection, which: ColumnElement[bool], state: State, **values: Any) -> bool:
    ending = update(jobs).where(which).values(state=state, finished_at=now(), **values)
    ended = connection.scalars(ending.returning(jobs.c.id)).all()
    if ended:
        connection.execute(delete(job_documents).where(job_documents.c.job_id.in_(ended)))
    return bool(ended)


def _requeue(connection: Connection, which: ColumnElement[bool], **values: Any) -> int:
    requeued = update(jobs).where(which).values(state="queued", progress=0, lease_until=0, **values)
    return connection.execute(requeued).rowcount


def _crashed(connection: Connection, which: ColumnElement[bool]) -> int:
    detail = (
        f"The job's process died {MAX_CRASHES} times, perhaps for lack of memory; use less data."
    )
    last_chance = jobs.c.crashes + 1 >= MAX_CRASHES
    _end(connection, _unlocked(which & last_chance), "failed", error=problem_body(500, detail))
    return _requeue(connection, _unlocked(which), crashes=jobs.c.crashes + 1)
