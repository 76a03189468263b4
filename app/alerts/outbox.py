"""Writes events and their pending deliveries in the transaction that caused them."""

from collections.abc import Iterable, Sequence
from fnmatch import fnmatchcase
from typing import Any

import orjson
from sqlalchemy import Connection, Row, insert, select

from app.alerts.events import Event
from app.alerts.models import deliveries, webhooks
from app.alerts.models import events as event_table
from app.database import now
from app.records import as_datetime, new_id

__all__ = ["TOPIC", "Event", "enqueue", "publish"]

#: The wake-up to send once a transaction that wrote deliveries has committed.
TOPIC = "deliveries"

_DOCUMENT_VERSION = 1

# The lock keeps a webhook from being deleted before its deliveries are inserted.
_SUBSCRIPTIONS = (
    select(webhooks.c.id, webhooks.c.streams, webhooks.c.labels, webhooks.c.events)
    .where(webhooks.c.enabled)
    .with_for_update(read=True, key_share=True)
)


def publish(connection: Connection, events: Sequence[Event]) -> bool:
    """Stores the events for every webhook that wants them. True if any does."""
    subscriptions = connection.execute(_SUBSCRIPTIONS).all()
    addressed = (
        (event, [webhook.id for webhook in subscriptions if _wants(webhook, event)])
        for event in events
    )
    return bool(enqueue(connection, addressed))


def enqueue(connection: Connection, addressed: Iterable[tuple[Event, list[str]]]) -> list[str]:
    """Stores each event with a delivery to each of its webhooks, and returns their ids."""
    moment = now()
    event_rows: list[dict[str, Any]] = []
    delivery_rows: list[dict[str, Any]] = []
    for event, webhook_ids in addressed:
        event_rows.append(row := _event_row(event, moment))
        delivery_rows += (
            {"id": new_id("msg"), "webhook_id": webhook_id, "event_id": row["id"], "attempts": 0}
            | freshly_queued(moment)
            for webhook_id in webhook_ids
        )
    if event_rows:
        connection.execute(insert(event_table), event_rows)
    if delivery_rows:
        connection.execute(insert(deliveries), delivery_rows)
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


def _wants(webhook: Row[*tuple[Any, ...]], event: Event) -> bool:
    if webhook.events and event.type not in webhook.events:
        return False
    if webhook.streams and not any(fnmatchcase(event.stream or "", p) for p in webhook.streams):
        return False
    return (webhook.labels or {}).items() <= event.labels.items()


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
