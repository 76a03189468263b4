"""The alerts that Alertmanager and PagerDuty hold for us, each of which must get its end."""

from collections.abc import Mapping

import orjson
from sqlalchemy import Connection, delete, select, update

from app.alerts import outbox, subscriptions
from app.alerts.events import Event
from app.alerts.models import alerts
from app.database import now
from app.database.bulk import one_of
from app.records import after

#: An end is repeated for this long, in case a repeat of its alert overtook it.
REPEAT_AN_END_SECONDS = 900

_END = (
    update(alerts)
    .where(one_of(alerts.c.subject, "subjects"), alerts.c.ended_at.is_(None))
    .returning(alerts)
)


def end(connection: Connection, reasons: Mapping[str, str]) -> set[outbox.Told]:
    """Resolves the alerts of these subjects wherever they fired, whatever a webhook's filters
    or a stream's labels have become since. Returns them."""
    if not reasons:
        return set()
    rows = connection.execute(_END.values(ended_at=now()), {"subjects": list(reasons)}).all()
    latest = {(r.webhook_id, r.subject): r for r in sorted(rows, key=lambda row: row.event_id)}
    webhooks = {webhook.id: webhook for webhook in subscriptions.every(connection)} if rows else {}
    addressed = []
    for (webhook_id, subject), row in latest.items():
        fired = orjson.loads(row.document)
        event = Event(
            type="alert.resolved",
            stream=fired["stream"],
            summary=reasons[subject],
            labels=fired["labels"],
            data={"event": fired},
            subject=subject,
        )
        addressed.append((event, [webhooks[webhook_id]]))
    outbox.enqueue(connection, addressed)
    return set(latest)


def to_repeat(connection: Connection, webhook_id: str) -> list[tuple[str, int | None]]:
    """Each alert's event and its end, oldest first."""
    recent = alerts.c.ended_at.is_(None) | (alerts.c.ended_at > after(-REPEAT_AN_END_SECONDS))
    query = select(alerts.c.document, alerts.c.ended_at).order_by(alerts.c.event_id)
    rows = connection.execute(query.where(alerts.c.webhook_id == webhook_id, recent))
    return [(document, ended_at) for document, ended_at in rows]


def forget_ended(connection: Connection) -> None:
    connection.execute(delete(alerts).where(alerts.c.ended_at <= after(-REPEAT_AN_END_SECONDS)))
