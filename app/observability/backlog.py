"""Gauges that are read from the database, so that every process reports the same."""

import time
from collections.abc import Iterator

from prometheus_client.core import GaugeMetricFamily
from prometheus_client.registry import Collector
from sqlalchemy import func, select

from app.alerts.models import IS_PENDING, deliveries, webhooks
from app.database import OUTAGES, now
from app.incidents.models import inbox
from app.jobs.models import jobs
from app.records import SECOND
from app.services import Services

# /metrics needs no key, so calling it often must not load the database.
_FRESH_SECONDS = 2.0


class Backlog(Collector):
    def __init__(self, services: Services) -> None:
        self._services = services
        self._gauges: list[GaugeMetricFamily] = []
        self._stale_at = 0.0

    def collect(self) -> list[GaugeMetricFamily]:
        if time.monotonic() >= self._stale_at:
            self._stale_at = time.monotonic() + _FRESH_SECONDS
            self._gauges = [
                GaugeMetricFamily(f"breakline_{name}", meaning, value)
                for name, meaning, value in self._measure()
            ]
        return self._gauges

    def _measure(self) -> Iterator[tuple[str, str, float]]:
        if self._services.cache:
            yield "redis_up", "Whether Redis answers.", redis_answers(self._services)
        try:
            figures = self._query()
        except OUTAGES:
            figures = []
        yield "database_up", "Whether the database answers.", bool(figures)
        yield from figures

    def _query(self) -> list[tuple[str, str, float]]:
        waiting = (
            select(func.count(), func.min(deliveries.c.queued_at))
            .join_from(deliveries, webhooks)
            .where(IS_PENDING, webhooks.c.enabled)
        )
        with self._services.database.for_work("chores").read() as connection:
            pending, oldest = connection.execute(waiting).one()
            ungrouped = connection.execute(select(func.count()).select_from(inbox)).scalar_one()
            disabled, queued, running = (
                connection.execute(select(func.count()).where(condition)).scalar_one()
                for condition in (
                    ~webhooks.c.enabled,
                    jobs.c.state == "queued",
                    jobs.c.state == "running",
                )
            )
        age = (now() - oldest) / SECOND if oldest else 0
        return [
            ("deliveries_pending", "Deliveries waiting for an enabled webhook.", pending),
            ("oldest_pending_delivery_seconds", "How long the oldest of them has waited.", age),
            ("alarms_ungrouped", "Alarms and endings that no incident has yet.", ungrouped),
            ("webhooks_disabled", "Webhooks that receive nothing.", disabled),
            ("jobs_queued", "Jobs waiting for a worker.", queued),
            ("jobs_running", "Jobs that a worker holds.", running),
        ]


def redis_answers(services: Services) -> bool:
    return bool(services.cache and services.cache.attempt(lambda client: client.ping()))
