"""Groups alarms into incidents and queues their messages. Any number of processes may do it."""

import time
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from sqlalchemy import select

from app.alerts import active, outbox
from app.database import now
from app.incidents import grouping, intake, messages, settling, store
from app.incidents.census import Census
from app.incidents.models import inbox, members
from app.periodic import repeating_in_thread
from app.records import SECOND
from app.services import Services

_POLL_SECONDS = 1.0
_SETTLE_SECONDS = 2.0
_FORGET_SECONDS = 600.0


class Grouper:
    def __init__(self, services: Services) -> None:
        self._services = services
        self._database = services.database.for_work("incidents")
        self._census = Census()

    def group(self) -> float | None:
        """One transaction's worth. Returns the seconds until there is more, if it knows."""
        with self._database.read() as connection:
            has_news = connection.scalar(select(inbox.c.id).limit(1)) is not None
            due_at = messages.next_due(connection)
            if not has_news and (due_at is None or due_at > now()):
                return None if due_at is None else (due_at - now()) / SECOND
            self._census.refresh(connection)
        started = time.monotonic()
        with store.changing(self._database) as connection:
            grouping.absorb(connection, self._services.settings, self._census)
            messages.send_due(connection, self._census)
        self._services.bus.publish(outbox.TOPIC)
        # Ingest shares the interpreter, and on SQLite the right to write, so it gets most of both.
        time.sleep(min(2 * (time.monotonic() - started), _POLL_SECONDS))
        return 0

    def settle(self) -> float | None:
        seconds = self._services.settings.incident_settle_seconds
        with self._database.read() as connection:
            if not (ids := settling.settled(connection, seconds)):
                return None
        with store.changing(self._database) as connection:
            store.refresh(connection, store.end(connection, "settled", members.c.alarm_id, ids))
        for topic in (intake.TOPIC, outbox.TOPIC):
            self._services.bus.publish(topic)
        return 0.1

    def forget(self) -> None:
        with store.changing(self._database) as connection:
            settling.forget_old(connection)
            active.forget_ended(connection)


@asynccontextmanager
async def group_alarms(services: Services) -> AsyncIterator[None]:
    grouper = Grouper(services)
    with services.bus.wakeups(intake.TOPIC) as wakeup:
        async with (
            repeating_in_thread("incidents", grouper.group, _POLL_SECONDS, wakeup),
            repeating_in_thread("settling", grouper.settle, _SETTLE_SECONDS),
            repeating_in_thread("old-incidents", grouper.forget, _FORGET_SECONDS),
        ):
            yield
