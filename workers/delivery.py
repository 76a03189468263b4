"""Delivers webhooks: at least once, and with no receiver waiting for another."""

import asyncio
import logging
from collections import Counter
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

import orjson

from app.alerts import outbox
from app.alerts.formats import render
from app.alerts.guard import AddressGuard
from app.alerts.links import with_link
from app.database import now
from app.observability.metrics import DELIVERY_ATTEMPTS, DELIVERY_LAG
from app.periodic import log_failure, repeating
from app.pools import Pool
from app.records import SECOND
from app.services import Services
from workers import delivery_queue
from workers.delivery_queue import Claim
from workers.retries import judge
from workers.sender import Outcome, Sender

#: Attempts under way to one webhook. Past the total, each webhook still gets one.
PER_WEBHOOK = 8
IN_TOTAL = 256

# Wake-ups can be lost, and do not cross processes without Redis.
_POLL_SECONDS = 1.0
_CONNECTIONS = 3

logger = logging.getLogger(__name__)


class _Dispatcher:
    def __init__(self, services: Services, sender: Sender, wakeup: asyncio.Event) -> None:
        self._database = services.database.for_work("deliveries")
        self._lease = 2 * services.settings.webhook_timeout + 1
        self._threads = Pool("deliveries", _CONNECTIONS)
        self._public_url = services.settings.public_url
        self._sender = sender
        self._wakeup = wakeup
        self.under_way: dict[asyncio.Task[None], str] = {}

    async def start_what_is_due(self) -> float | None:
        busy = Counter(self.under_way.values())
        allowance = PER_WEBHOOK if len(self.under_way) < IN_TOTAL else 1
        claims, wait = await self._threads.run(
            delivery_queue.claim_due,
            self._database,
            self._lease,
            lambda webhook_id: allowance - busy[webhook_id],
        )
        for claim in claims:
            task = asyncio.create_task(self._deliver(claim))
            self.under_way[task] = claim.webhook_id
            task.add_done_callback(self._finished)
        return wait

    def _finished(self, task: asyncio.Task[None]) -> None:
        del self.under_way[task]
        # An attempt that could not be recorded is made again when its lease ends.
        if not task.cancelled() and isinstance(error := task.exception(), Exception):
            log_failure(error)
        self._wakeup.set()

    async def _deliver(self, claim: Claim) -> None:
        outcome = await self._attempt(claim)
        age = (now() - claim.queued_at) / SECOND
        verdict = judge(outcome, claim.failures, age, claim.format)
        await self._threads.run(delivery_queue.record, self._database, claim, outcome, verdict)
        DELIVERY_ATTEMPTS.labels(verdict.state).inc()
        if outcome.error is None:
            DELIVERY_LAG.observe(age)
        logger.log(
            logging.WARNING if outcome.error else logging.INFO,
            "delivery",
            extra={
                "webhook": claim.webhook_id,
                "delivery": claim.id,
                "attempt": claim.attempt,
                "state": verdict.state,
                "status": outcome.status,
                "error": outcome.error,
            },
        )

    async def _attempt(self, claim: Claim) -> Outcome:
        try:
            event = with_link(orjson.loads(claim.document), self._public_url or claim.base_url)
            body = render(claim.format, event, claim.routing_key)
            return await self._sender.send(claim.url, claim.id, body, claim.secrets)
        except Exception:
            # Counted as a failure, or the same message would come back at every lease for ever.
            logger.exception("A delivery could not be made.", extra={"delivery": claim.id})
            return Outcome(seconds=0, error="An unexpected error occurred; the log has the cause.")


@asynccontextmanager
async def deliver_webhooks(services: Services) -> AsyncIterator[None]:
    """Attempts that are under way at shutdown are finished and recorded."""
    settings = services.settings
    sender = Sender(AddressGuard(settings.webhook_allow), settings.webhook_timeout)
    with services.bus.wakeups(outbox.TOPIC) as wakeup:
        dispatcher = _Dispatcher(services, sender, wakeup)
        try:
            async with repeating(dispatcher.start_what_is_due, _POLL_SECONDS, wakeup):
                yield
        finally:
            await asyncio.gather(*dispatcher.under_way, return_exceptions=True)
            await sender.close()
