"""Writes events and their pending deliveries in the transaction that caused them."""

from collections.abc import Collection, Iterable, Sequence
from typing import Any

import orjson
from sqlalchemy import Connection, insert, select

from app.alerts import subscriptions
from app.alerts.events import Event
from app.alerts.models import alerts, deliveries
from app.alerts.models import events as event_table
from app.alerts.subscriptions import Subscription
from app.database import now
from app.database.bulk import one_of
from app.records import SECOND, as_datetime, new_id

__all__ = ["TOPIC", "Event", "enqueue", "publish"]

#: The wake-up to send once a transaction that wrote deliveries has committed.
TOPIC = "deliveries"

_DOCUMENT_VERSION = 1
_FOLLOW_UPS = ("alarm.recovered", "alarm.retracted")
_BEGINNINGS = ("alarm.raised", "stream.silent", "incident.opened", "incident.updated")
_HOUR = 3600 * SECOND

#: A webhook's id and a subject.
Told = tuple[str, str | None]


def publish(
    connection: Connection, events: Sequence[Event], resolved: Collection[Told] = ()
) -> bool:
    """Stores the events for every webhook that wants them. True if any does.

    `resolved` are the alerts that this transaction has ended already.
    """
    if not events:
        return False
    webhooks = subscriptions.enabled(connection)
    told = _told(
        connection, [e.subject for e in events if e.type in _FOLLOW_UPS] if webhooks else []
    )
    addressed = []
    for event in events:
        wanting = [webhook for webhook in webhooks if _wants(webhook, event, told, resolved)]
        told |= {(webhook.id, event.subject) for webhook in wanting}
        addressed.append((event, wanting))
    return bool(enqueue(connection, addressed))


def publish_to_keepers(connection: Connection, events: Sequence[Event]) -> bool:
    """The same for events that are news only to receivers that keep alerts."""
    keepers = [w for w in subscriptions.enabled(connection) if w.keeps_alerts] if events else []
    addressed = [(e, [w for w in keepers if w.takes(e.type) and w.passes(e)]) for e in events]
    return bool(enqueue(connection, [pair for pair in addressed if pair[1]]))


def enqueue(
    connection: Connection, addressed: Iterable[tuple[Event, Sequence[Subscription]]]
) -> list[str]:
    """Stores each event with a delivery to each of its webhooks, and returns their ids."""
    moment = now()
    event_rows: list[dict[str, Any]] = []
    delivery_rows: list[dict[str, Any]] = []
    alert_rows: list[dict[str, Any]] = []
    for event, webhooks in addressed:
        event_rows.append(row := _event_row(event, moment))
        for webhook in webhooks:
            link = {"webhook_id": webhook.id, "event_id": row["id"], "subject": event.subject}
            fresh = {"id": new_id("msg"), "attempts": 0} | freshly_queued(moment)
            delivery_rows.append(link | fresh)
            if webhook.keeps_alerts and event.type in (*_BEGINNINGS, "stream.ended"):
                # Nothing ever ends the reaching of a horizon.
                ended_at = None if event.type in _BEGINNINGS else moment + _HOUR
                alert_rows.append(link | {"document": row["document"], "ended_at": ended_at})
    for table, rows in (event_table, event_rows), (deliveries, delivery_rows), (alerts, alert_rows):
        if rows:
            connection.execute(insert(table), rows)
    return [row["id"] for row in delivery_rows]


def freshly_queued(moment: int) -> dict[str, Any]:
    """The columns of a delivery that is due at once, with all its retries ahead of it."""
    return {
        "state": "pending",
        "failures": 0,
        "queued_at": moment,
        "next_attempt_at": moment,
        "finished_at": None,
    }


def _told(connection: Connection, subjects: Sequence[str | None]) -> set[Told]:
    if not subjects:
        return set()
    query = select(deliveries.c.webhook_id, deliveries.c.subject)
    rows = connection.execute(query.where(one_of(deliveries.c.subject, "all")), {"all": subjects})
    return {(webhook_id, subject) for webhook_id, subject in rows}


def _wants(
    webhook: Subscription, event: Event, told: Collection[Told], resolved: Collection[Told]
) -> bool:
    if not webhook.takes(event.type):
        return False
    if event.type in _FOLLOW_UPS:
        if webhook.keeps_alerts:
            return False
        # Whoever heard of an alarm hears of its end, and nobody else needs to.
        if webhook.takes("alarm.raised"):
            return (webhook.id, event.subject) in told
    if event.type == "stream.resumed" and webhook.keeps_alerts:
        # A silence from before alerts were stored is still resolved by this event itself.
        is_unresolved = (webhook.id, event.subject) not in resolved
        return webhook.format == "alertmanager" and is_unresolved and webhook.passes(event)
    return webhook.passes(event)


def _event_row(event: Event, moment: int) -> dict[str, Any]:
    identity = {"id": new_id("evt"), "type": event.type, "stream": event.stream}
    document = {
        "version": _DOCUMENT_VERSION,
        **identity,
        "timestamp": as_datetime(moment),
        "labels": dict(event.labels),
        "summary": event.summary,
        "data": dict(event.data),
    }
    encoded = orjson.dumps(document, option=orjson.OPT_SERIALIZE_NUMPY | orjson.OPT_UTC_Z)
    return identity | {"document": encoded.decode(), "created_at": moment}
