"""Hands jobs to the workers of a cluster through Dramatiq on Redis.

A message holds only a job's id, and a job can be claimed only once. So a queued job is simply
offered again from time to time, and it does not matter what Redis loses or repeats.
"""

import logging
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

import dramatiq
from dramatiq.brokers.redis import RedisBroker
from redis import Redis, RedisError

from app.jobs import store
from app.periodic import repeating_in_thread
from app.pools import Pool
from app.services import Services
from workers.job_runner import JobRunner

_POLL_SECONDS = 1.0
_REDIS_SECONDS = 2.0
_IDLE_MILLISECONDS = 200
_STOP_MILLISECONDS = 5000

logger = logging.getLogger(__name__)


@asynccontextmanager
async def through_broker(services: Services, runner: JobRunner) -> AsyncIterator[None]:
    settings, database = services.settings, services.database.for_work("chores")
    assert settings.redis_url is not None
    client = Redis.from_url(
        settings.redis_url, socket_timeout=_REDIS_SECONDS, socket_connect_timeout=_REDIS_SECONDS
    )
    # No middleware: retries and time limits are kept with the job, in the database.
    broker = RedisBroker(client=client, namespace=f"{settings.redis_prefix}:jobs", middleware=[])

    @dramatiq.actor(broker=broker, actor_name="run_job")
    def run_job(job_id: str) -> None:
        runner.run(job_id)

    def offer_queued_jobs() -> None:
        try:
            for job_id in store.due_for_broker(database, settings.job_lease):
                run_job.send(job_id)
        except RedisError as error:
            logger.warning("Jobs are waiting for Redis: %s", error)

    worker = dramatiq.Worker(
        broker, worker_threads=settings.job_processes, worker_timeout=_IDLE_MILLISECONDS
    )
    # A busy worker must not sit on a job that an idle one could run.
    worker.queue_prefetch = settings.job_processes
    worker.start()
    try:
        with services.bus.wakeups(store.TOPIC) as wakeup:
            async with repeating_in_thread("job-offers", offer_queued_jobs, _POLL_SECONDS, wakeup):
                yield
    finally:
        await Pool("job-broker", 1).run(worker.stop, _STOP_MILLISECONDS)
        client.close()
