"""Events, webhooks, and the deliveries that join them."""

from sqlalchemy import (
    BigInteger,
    Boolean,
    Column,
    Double,
    ForeignKey,
    Index,
    Integer,
    Table,
    Text,
    text,
)

from app.database import Json, metadata

events = Table(
    "events",
    metadata,
    Column("id", Text, primary_key=True),
    Column("type", Text, nullable=False),
    # A name and no foreign key: an alarm is still delivered after its stream is deleted.
    Column("stream", Text),
    # The versioned JSON, frozen when the event happened.
    Column("document", Text, nullable=False),
    Column("created_at", BigInteger, nullable=False, index=True),
    Index(None, "stream", "id"),
)

webhooks = Table(
    "webhooks",
    metadata,
    Column("id", Text, primary_key=True),
    Column("url", Text, nullable=False),
    Column("format", Text, nullable=False),
    Column("description", Text),
    Column("streams", Json),
    Column("labels", Json),
    Column("events", Json),
    Column("secret", Text, nullable=False),
    Column("previous_secret", Text),
    Column("previous_secret_expires_at", BigInteger),
    Column("enabled", Boolean, nullable=False),
    Column("disabled_reason", Text),
    # Set by 429 or Retry-After, which speak for the receiver and not for one message.
    Column("paused_until", BigInteger),
    Column("created_at", BigInteger, nullable=False),
    # 1 for a webhook from before recoveries and retractions were events. It is not sent them.
    Column("version", Integer, nullable=False, server_default="1"),
    Column("group_by", Json),
    Column("group_wait", Double, nullable=False, server_default="5"),
    Column("min_change", Double),
    Column("max_age", Double),
    Column("routing_key", Text),
    # Where the service was reached when the webhook was made: for links, failing a public URL.
    Column("base_url", Text),
    # Slack is sent one message at a time, and Alertmanager all its alerts at intervals.
    Column("next_send_at", BigInteger),
    Column("repeat_at", BigInteger),
)

# What has fired at a receiver that keeps alerts.
alerts = Table(
    "alerts",
    metadata,
    Column("webhook_id", ForeignKey(webhooks.c.id, ondelete="CASCADE"), primary_key=True),
    # With a copy of the event, since an alert can outlive it.
    Column("event_id", Text, primary_key=True),
    Column("subject", Text, index=True),
    Column("document", Text, nullable=False),
    Column("ended_at", BigInteger),
)

#: Spelled out, because SQLite uses a partial index only if the query repeats its condition.
IS_PENDING = text("state = 'pending'")

deliveries = Table(
    "deliveries",
    metadata,
    # Sent as webhook-id on every attempt.
    Column("id", Text, primary_key=True),
    Column("webhook_id", ForeignKey(webhooks.c.id, ondelete="CASCADE"), nullable=False),
    Column("event_id", ForeignKey(events.c.id, ondelete="CASCADE"), nullable=False, index=True),
    Column("state", Text, nullable=False),
    # A claim moves this to the end of its lease, so a dead worker's delivery just falls due again.
    Column("next_attempt_at", BigInteger),
    # Counts claims. A worker whose number is no longer the last has lost its lease.
    Column("attempts", Integer, nullable=False),
    # Both start afresh at a redelivery.
    Column("failures", Integer, nullable=False),
    Column("queued_at", BigInteger, nullable=False),
    Column("finished_at", BigInteger),
    Column("subject", Text),
    Index(None, "webhook_id", "id"),
    Index(None, "subject", "webhook_id"),
    Index(
        "deliveries_due_idx",
        "webhook_id",
        "next_attempt_at",
        sqlite_where=IS_PENDING,
        postgresql_where=IS_PENDING,
    ),
)

attempts = Table(
    "delivery_attempts",
    metadata,
    Column("delivery_id", ForeignKey(deliveries.c.id, ondelete="CASCADE"), primary_key=True),
    Column("number", Integer, primary_key=True),
    Column("started_at", BigInteger, nullable=False),
    Column("seconds", Double, nullable=False),
    Column("status", Integer),
    Column("response", Text),
    Column("error", Text),
)
