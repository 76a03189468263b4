"""Claiming deliveries and recording what became of them. All of it blocks."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from sqlalchemy import Connection, Row, bindparam, case, delete, func, insert, select, update

from app.alerts.formats import Format, slack
from app.alerts.models import IS_PENDING, attempts, deliveries, events, webhooks
from app.database import AnyRow, Database, now
from app.records import SECOND, after
from workers.retries import Verdict
from workers.sender import Outcome

_FORGOTTEN_AT_ONCE = 1000

# An end must not overtake its beginning while that is being retried.
_EARLIER = deliveries.alias("earlier")
_IS_NEXT_IN_LINE = ~(
    select(_EARLIER.c.id)
    .where(
        _EARLIER.c.subject == deliveries.c.subject,
        _EARLIER.c.webhook_id == deliveries.c.webhook_id,
        _EARLIER.c.id < deliveries.c.id,
        _EARLIER.c.finished_at.is_(None),
    )
    .exists()
)

# Webhook by webhook, so that one receiver's backlog cannot hide another's deliveries.
_NEXT_DUE = select(
    webhooks,
    select(deliveries.c.next_attempt_at)
    .where(IS_PENDING, deliveries.c.webhook_id == webhooks.c.id, _IS_NEXT_IN_LINE)
    .order_by(deliveries.c.next_attempt_at)
    .limit(1)
    .scalar_subquery()
    .label("due_at"),
).where(webhooks.c.enabled)

# A CTE, because PostgreSQL may run a plain subquery more than once and so pass the limit.
_DUE = (
    select(deliveries.c.id)
    .where(
        IS_PENDING,
        deliveries.c.webhook_id == bindparam("webhook"),
        deliveries.c.next_attempt_at <= bindparam("moment"),
        _IS_NEXT_IN_LINE,
    )
    .order_by(deliveries.c.next_attempt_at)
    .limit(bindparam("room"))
    .with_for_update(skip_locked=True)
    .cte("due")
)
_DOCUMENT = select(events.c.document).where(events.c.id == deliveries.c.event_id)
_CLAIM = (
    update(deliveries)
    .where(deliveries.c.id.in_(select(_DUE.c.id)))
    .values(attempts=deliveries.c.attempts + 1, next_attempt_at=bindparam("lease_until"))
    .returning(deliveries, _DOCUMENT.correlate(deliveries).scalar_subquery().label("document"))
)


@dataclass(frozen=True, slots=True, kw_only=True)
class Claim:
    """A delivery that this worker holds until its lease ends."""

    id: str
    webhook_id: str
    attempt: int
    failures: int
    queued_at: int
    claimed_at: int
    format: Format
    document: str
    url: str = field(repr=False)
    secrets: list[str] = field(repr=False)
    routing_key: str | None = field(repr=False)
    base_url: str | None


def claim_due(
    database: Database, lease: float, room: Callable[[str], int]
) -> tuple[list[Claim], float | None]:
    """Up to `room(webhook id)` due deliveries of each webhook, and the seconds until a webhook
    with nothing due now will have something."""
    with database.read() as connection:
        waiting = [row for row in connection.execute(_NEXT_DUE) if row.due_at is not None]
    moment = now()
    ready, later = [], []
    for webhook in waiting:
        due_at = max(webhook.due_at, webhook.paused_until or 0, webhook.next_send_at or 0)
        if due_at > moment:
            later.append((due_at - moment) / SECOND)
        elif room(webhook.id) > 0:
            ready.append(webhook)
    claims: list[Claim] = []
    if ready:
        with database.write() as connection:
            for webhook in ready:
                terms = {"moment": moment, "lease_until": after(lease), "room": room(webhook.id)}
                if webhook.format == "slack":
                    terms["room"] = int(_take_turn(connection, webhook.id, terms["lease_until"]))
                rows = sorted(connection.execute(_CLAIM, terms | {"webhook": webhook.id}))
                claims += (_claim(row, webhook, moment) for row in rows)
                if webhook.format == "slack" and terms["room"] and not rows:
                    _end_turn(connection, webhook.id)
    return claims, min(later, default=None)


def _take_turn(connection: Connection, webhook_id: str, until: int) -> bool:
    """Whether this worker may send the webhook's one message under way."""
    is_free = func.coalesce(webhooks.c.next_send_at, 0) <= now()
    turn = update(webhooks).where(webhooks.c.id == webhook_id, is_free)
    return connection.execute(turn.values(next_send_at=until)).rowcount == 1


def _end_turn(connection: Connection, webhook_id: str) -> None:
    turn = update(webhooks).where(webhooks.c.id == webhook_id)
    connection.execute(turn.values(next_send_at=after(slack.SECONDS_APART)))


def signing_secrets(webhook: AnyRow) -> list[str]:
    overlapping = (webhook.previous_secret_expires_at or 0) > now()
    return [webhook.secret, webhook.previous_secret] if overlapping else [webhook.secret]


def _claim(delivery: Row[Any], webhook: Row[Any], moment: int) -> Claim:
    return Claim(
        id=delivery.id,
        webhook_id=webhook.id,
        attempt=delivery.attempts,
        failures=delivery.failures,
        queued_at=delivery.queued_at,
        claimed_at=moment,
        format=webhook.format,
        document=delivery.document,
        url=webhook.url,
        secrets=signing_secrets(webhook),
        routing_key=webhook.routing_key,
        base_url=webhook.base_url,
    )


def record(database: Database, claim: Claim, outcome: Outcome, verdict: Verdict) -> None:
    # The webhook before the delivery: deleting a webhook locks them in that order too.
    receiver = update(webhooks).where(
        webhooks.c.id == claim.webhook_id, webhooks.c.url == claim.url
    )
    this_delivery = deliveries.c.id == claim.id
    with database.write() as connection:
        if claim.format == "slack":
            _end_turn(connection, claim.webhook_id)
        if verdict.disable:
            connection.execute(receiver.values(enabled=False, disabled_reason=outcome.error))
        elif verdict.pause:
            until, current = after(verdict.pause), webhooks.c.paused_until
            connection.execute(
                receiver.values(paused_until=case((current > until, current), else_=until))
            )
        last_claim = connection.scalar(
            select(deliveries.c.attempts).where(this_delivery).with_for_update()
        )
        if last_claim is None:
            return
        connection.execute(
            insert(attempts),
            {
                "delivery_id": claim.id,
                "number": claim.attempt,
                "started_at": claim.claimed_at,
                "seconds": outcome.seconds,
                "status": outcome.status,
                "response": outcome.response,
                "error": outcome.error,
            },
        )
        if last_claim == claim.attempt:
            connection.execute(
                update(deliveries).where(this_delivery),
                {
                    "state": verdict.state,
                    "failures": claim.failures + (outcome.error is not None),
                    "next_attempt_at": None if verdict.wait is None else after(verdict.wait),
                    "finished_at": now() if verdict.wait is None else None,
                },
            )


def forget_events(database: Database, before: int) -> bool:
    """Deletes some old events with their deliveries, but none that is still being retried.
    True if there may be more."""
    retried = select(deliveries.c.id).join(webhooks).where(IS_PENDING, webhooks.c.enabled)
    old = (
        select(events.c.id)
        .where(
            events.c.created_at < before,
            ~retried.where(deliveries.c.event_id == events.c.id).exists(),
        )
        .limit(_FORGOTTEN_AT_ONCE)
        .with_for_update(skip_locked=True)
    )
    with database.write() as connection:
        ids = connection.scalars(old).all()
        connection.execute(delete(events).where(events.c.id.in_(ids)))
    return len(ids) == _FORGOTTEN_AT_ONCE
