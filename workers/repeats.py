"""Sends Alertmanager its alerts again and again, as it expects: it keeps none across a restart.

A repeat is no delivery. It is not stored or retried, since the next one takes its place.
"""

import asyncio
import logging
from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager

import orjson
from sqlalchemy import func, select, update

from app.alerts import active
from app.alerts.formats.alertmanager import alert
from app.alerts.guard import AddressGuard
from app.alerts.links import with_link
from app.alerts.models import webhooks
from app.database import AnyRow, now
from app.periodic import log_failure, repeating
from app.pools import Pool
from app.records import after, as_datetime, new_id
from app.services import Services
from workers.delivery_queue import signing_secrets
from workers.sender import Sender

ALERTS_A_REQUEST = 200

_POLL_SECONDS = 1.0

logger = logging.getLogger(__name__)


class _Repeater:
    def __init__(self, services: Services, sender: Sender) -> None:
        self._settings, self._sender = services.settings, sender
        self._database = services.database.for_work("deliveries")
        self._thread = Pool("repeats", 1)
        self.under_way: dict[str, asyncio.Task[None]] = {}

    async def start_what_is_due(self) -> None:
        for webhook in await self._thread.run(self._claim):
            if webhook.id not in self.under_way:
                self.under_way[webhook.id] = asyncio.create_task(self._repeat(webhook))

    def _claim(self) -> Sequence[AnyRow]:
        """The webhooks whose turn has come. Only one process gets each."""
        due = (
            webhooks.c.enabled,
            webhooks.c.format == "alertmanager",
            func.coalesce(webhooks.c.repeat_at, 0) <= now(),
            func.coalesce(webhooks.c.paused_until, 0) <= now(),
        )
        with self._database.read() as connection:
            if connection.scalar(select(webhooks.c.id).where(*due).limit(1)) is None:
                return []
        claim = update(webhooks).where(*due).returning(webhooks)
        with self._database.write() as connection:
            next_time = after(self._settings.alert_repeat_seconds)
            return connection.execute(claim.values(repeat_at=next_time)).all()

    def _bodies(self, webhook: AnyRow) -> list[bytes]:
        with self._database.read() as connection:
            stored = active.to_repeat(connection, webhook.id)
        base = self._settings.public_url or webhook.base_url
        # A stream that is silent again has the labels of its last silence, and takes its place.
        by_labels = {}
        for document, ended_at in stored:
            event = with_link(orjson.loads(document), base)
            each = alert(event, None if ended_at is None else as_datetime(ended_at))
            by_labels[frozenset(each["labels"].items())] = each
        alerts = list(by_labels.values())
        starts = range(0, len(alerts), ALERTS_A_REQUEST)
        return [orjson.dumps(alerts[start : start + ALERTS_A_REQUEST]) for start in starts]

    async def _repeat(self, webhook: AnyRow) -> None:
        try:
            secrets = signing_secrets(webhook)
            for body in await self._thread.run(self._bodies, webhook):
                outcome = await self._sender.send(webhook.url, new_id("msg"), body, secrets)
                if outcome.error:
                    fields = {"webhook": webhook.id, "error": outcome.error}
                    logger.warning("Alerts could not be repeated.", extra=fields)
                    # After a 400, Alertmanager has kept the valid ones and takes more.
                    if outcome.status != 400:
                        return
        except Exception as error:
            log_failure(error)
        finally:
            del self.under_way[webhook.id]


@asynccontextmanager
async def repeat_alerts(services: Services) -> AsyncIterator[None]:
    settings = services.settings
    sender = Sender(AddressGuard(settings.webhook_allow), settings.webhook_timeout)
    repeater = _Repeater(services, sender)
    try:
        async with repeating(
            repeater.start_what_is_due, min(_POLL_SECONDS, settings.alert_repeat_seconds)
        ):
            yield
    finally:
        for task in repeater.under_way.values():
            task.cancel()
        await asyncio.gather(*repeater.under_way.values(), return_exceptions=True)
        await sender.close()
