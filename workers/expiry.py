"""Forgets old events, deliveries and finished jobs."""

from contextlib import AbstractAsyncContextManager

from app.jobs.store import forget_finished
from app.periodic import repeating_in_thread
from app.records import after
from app.services import Services
from workers.delivery_queue import forget_events

_DAY = 86_400
_EVERY_SECONDS = 600
_BETWEEN_BATCHES = 0.2


def expire_history(services: Services) -> AbstractAsyncContextManager[None]:
    database, settings = services.database.for_work("chores"), services.settings

    def sweep() -> float | None:
        forget_finished(database, after(-settings.job_retention_days * _DAY))
        more = forget_events(database, after(-settings.event_retention_days * _DAY))
        return _BETWEEN_BATCHES if more else None

    return repeating_in_thread("expiry", sweep, _EVERY_SECONDS)
