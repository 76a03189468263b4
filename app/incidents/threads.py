"""Which alarms share the messages of a grouped webhook.

An incident is split by the labels of every webhook that hears of it, and a webhook may filter
its alarms. So each webhook has threads of its own, and one of them can span several incidents.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import orjson
from sqlalchemy import Connection, insert, select, update

from app.alerts.events import Event
from app.alerts.subscriptions import Subscription
from app.database import now
from app.database.bulk import one_of
from app.incidents import store
from app.incidents.closeness import Place, group_labels
from app.incidents.models import incidents, thread_alarms, threads
from app.records import after


@dataclass(slots=True)
class _Thread:
    id: int
    incident_id: int
    place: Place


class OpenThreads:
    def __init__(self, connection: Connection, webhooks: Sequence[Subscription]) -> None:
        self._connection, self._webhooks = connection, webhooks
        self._open: defaultdict[tuple[str, str], list[_Thread]] = defaultdict(list)
        self._joined: list[dict[str, int]] = []
        own = (threads.c.id.label("thread"), threads.c.webhook_id, threads.c.key.label("group"))
        for row in connection.execute(select(incidents, *own).join(threads)) if webhooks else ():
            place = replace(store.place(row), key=row.group)
            self._open[row.webhook_id, row.group].append(_Thread(row.thread, row.id, place))

    def offer(
        self, alarm_id: int, alarm: Mapping[str, Any], incident_id: int, place: Place
    ) -> None:
        """Adds an alarm, as the inbox holds it, for each webhook that wants it."""
        event = Event(
            type="alarm.raised",
            stream=alarm["stream"],
            summary=alarm["summary"],
            labels=alarm["labels"],
            data=alarm,
            muted=alarm["muted"],
            happened_at=alarm["alarm_at"],
        )
        for webhook in self._webhooks:
            if webhook.passes(event):
                labels = group_labels(alarm["labels"], webhook.group_by or ())
                key = place.key if alarm["break_at"] is None else orjson.dumps(labels).decode()
                thread = self._thread(webhook, labels, incident_id, replace(place, key=key))
                self._joined.append({"thread_id": thread.id, "alarm_id": alarm_id})

    def save(self) -> None:
        if self._joined:
            self._connection.execute(insert(thread_alarms), self._joined)
            told = update(threads).where(one_of(threads.c.id, "ids"), threads.c.messages > 0)
            ids = list({row["thread_id"] for row in self._joined})
            self._connection.execute(told.values(due_at=now(), closing=False), {"ids": ids})

    def _thread(
        self, webhook: Subscription, labels: dict[str, str], incident_id: int, place: Place
    ) -> _Thread:
        known = self._open[webhook.id, place.key]
        for thread in known:
            if thread.incident_id == incident_id or thread.place.takes(place):
                return thread
        values = {"webhook_id": webhook.id, "incident_id": incident_id, "key": place.key}
        values |= {"labels": labels, "messages": 0, "told_streams": 0, "closing": False}
        fresh = insert(threads).values(due_at=after(webhook.group_wait), **values)
        thread_id = self._connection.execute(fresh.returning(threads.c.id)).scalar_one()
        known.append(_Thread(thread_id, incident_id, place))
        return known[-1]
