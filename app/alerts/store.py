"""The SQL behind the webhook and event routes. All of it blocks."""

import base64
import secrets
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import orjson
from sqlalchemy import ColumnElement, Connection, Executable, delete, func, insert, select, update

from app.alerts import outbox
from app.alerts.events import Event
from app.alerts.models import alerts, attempts, deliveries, events, webhooks
from app.alerts.subscriptions import Subscription
from app.database import Database, now
from app.errors import Conflict, Invalid, NotFound
from app.records import after, new_id

Record = dict[str, Any]

MAX_WEBHOOKS = 500

_VERSION = 2


def create_webhook(database: Database, fields: Record) -> Record:
    with database.write() as connection:
        if connection.execute(select(func.count(webhooks.c.id))).scalar_one() >= MAX_WEBHOOKS:
            raise Conflict(f"There are {MAX_WEBHOOKS} webhooks, which is the limit; delete one.")
        generated = {"id": new_id("wh"), "secret": _new_secret(), "created_at": now()}
        fresh = insert(webhooks).values(enabled=True, version=_VERSION, **fields, **generated)
        return _coherent(_webhook(connection, fresh.returning(webhooks)))


def read_webhook(database: Database, webhook_id: str) -> Record:
    with database.read() as connection:
        return _webhook(connection, select(webhooks).where(webhooks.c.id == webhook_id))


def list_webhooks(database: Database, after_id: str | None, limit: int) -> list[Record]:
    query = select(webhooks).where(webhooks.c.id > (after_id or "")).order_by(webhooks.c.id)
    with database.read() as connection:
        return [dict(row) for row in connection.execute(query.limit(limit)).mappings()]


def change_webhook(database: Database, webhook_id: str, changes: Record) -> Record:
    if not changes:
        return read_webhook(database, webhook_id)
    if "enabled" in changes:
        changes = changes | {"disabled_reason": None}
    if changes.keys() & {"enabled", "url"}:
        changes = changes | {"paused_until": None}
    change = update(webhooks).where(webhooks.c.id == webhook_id).values(changes)
    with database.write() as connection:
        before = _webhook(connection, select(webhooks).where(webhooks.c.id == webhook_id))
        if changes.get("format", before["format"]) != before["format"]:
            connection.execute(delete(alerts).where(alerts.c.webhook_id == webhook_id))
        return _coherent(_webhook(connection, change.returning(webhooks)))


def rotate_secret(database: Database, webhook_id: str, overlap_seconds: int) -> Record:
    rotated = {
        "secret": _new_secret(),
        "previous_secret": webhooks.c.secret,
        "previous_secret_expires_at": after(overlap_seconds),
    }
    return change_webhook(database, webhook_id, rotated)


def delete_webhook(database: Database, webhook_id: str) -> None:
    with database.write() as connection:
        _webhook(
            connection, delete(webhooks).where(webhooks.c.id == webhook_id).returning(webhooks)
        )


def queue_test(database: Database, webhook_id: str) -> Record:
    event = Event(type="webhook.test", stream=None, summary="Breakline can reach this webhook.")
    with database.write() as connection:
        webhook = Subscription(_require_enabled(connection, webhook_id))
        [delivery_id] = outbox.enqueue(connection, [(event, [webhook])])
        return _delivery(connection, webhook_id, delivery_id)


def redeliver(database: Database, webhook_id: str, delivery_id: str) -> Record:
    with database.write() as connection:
        _require_enabled(connection, webhook_id)
        _delivery(connection, webhook_id, delivery_id)
        again = outbox.freshly_queued(now())
        connection.execute(update(deliveries).where(deliveries.c.id == delivery_id).values(again))
        return _delivery(connection, webhook_id, delivery_id)


def read_delivery(database: Database, webhook_id: str, delivery_id: str) -> Record:
    with database.read() as connection:
        return _delivery(connection, webhook_id, delivery_id)


def list_deliveries(
    database: Database, webhook_id: str, state: str | None, before: str | None, limit: int
) -> list[Record]:
    conditions = [deliveries.c.webhook_id == webhook_id]
    if state:
        conditions.append(deliveries.c.state == state)
    if before:
        conditions.append(deliveries.c.id < before)
    with database.read() as connection:
        _webhook(connection, select(webhooks).where(webhooks.c.id == webhook_id))
        return _deliveries(connection, conditions, limit)


def list_events(
    database: Database, stream: str | None, type: str | None, before: str | None, limit: int
) -> list[Record]:
    query = select(events.c.document).order_by(events.c.id.desc()).limit(limit)
    if stream is not None:
        query = query.where(events.c.stream == stream)
    if type:
        query = query.where(events.c.type == type)
    if before:
        query = query.where(events.c.id < before)
    with database.read() as connection:
        return [orjson.loads(document) for document in connection.scalars(query)]


def _new_secret() -> str:
    return "whsec_" + base64.b64encode(secrets.token_bytes(32)).decode()


def _webhook(connection: Connection, statement: Executable) -> Record:
    row = connection.execute(statement).mappings().one_or_none()
    if row is None:
        raise NotFound("There is no such webhook; GET /v1/webhooks lists them.")
    return dict(row)


def _coherent(webhook: Record) -> Record:
    """Refuses a webhook that could never be sent what it asks for."""
    if webhook["format"] == "pagerduty" and not webhook["routing_key"]:
        raise Invalid("routing_key is required for PagerDuty; it is the service's integration key.")
    unused = "incident." if webhook["group_by"] is None else "alarm."
    for event in webhook["events"] or ():
        if event.startswith(unused):
            raise Invalid(
                f"events has {event}, but a webhook gets incidents with `group_by` and alarms "
                "without it. Change one of the two."
            )
    return webhook


def _require_enabled(connection: Connection, webhook_id: str) -> Record:
    query = select(webhooks).where(webhooks.c.id == webhook_id)
    webhook = _webhook(connection, query.with_for_update(read=True, key_share=True))
    if not webhook["enabled"]:
        raise Conflict('The webhook is disabled; PATCH it with {"enabled": true} first.')
    return webhook


def _delivery(connection: Connection, webhook_id: str, delivery_id: str) -> Record:
    conditions = [deliveries.c.webhook_id == webhook_id, deliveries.c.id == delivery_id]
    found = _deliveries(connection, conditions, 1)
    if not found:
        raise NotFound("This webhook has no such delivery; its /deliveries lists them.")
    return found[0]


def _deliveries(
    connection: Connection, conditions: Sequence[ColumnElement[bool]], limit: int
) -> list[Record]:
    query = select(deliveries, events.c.document, webhooks.c.base_url)
    query = query.join_from(deliveries, events).join(webhooks).where(*conditions)
    rows = connection.execute(query.order_by(deliveries.c.id.desc()).limit(limit)).all()
    made = select(attempts).where(attempts.c.delivery_id.in_([row.id for row in rows]))
    log = defaultdict(list)
    for attempt in connection.execute(made.order_by(attempts.c.number)):
        log[attempt.delivery_id].append(attempt._asdict())
    return [
        row._asdict() | {"event": orjson.loads(row.document), "attempts": log[row.id]}
        for row in rows
    ]
