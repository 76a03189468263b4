"""The tables of incidents, mutes and markers. Instants are microseconds since 1970 UTC."""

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
)

from app.alerts.models import webhooks
from app.database import Id, Json, metadata, partial_index

# Ingest only appends to this, so it never waits for the grouping that empties it.
inbox = Table(
    "incident_inbox",
    metadata,
    Column("id", Id, primary_key=True),
    Column("stream_id", BigInteger, nullable=False),
    # Null where the news is that the stream has been deleted.
    Column("alarm_id", BigInteger),
    Column("kind", Text, nullable=False),
    Column("details", Json, nullable=False),
    sqlite_autoincrement=True,
)

incidents = Table(
    "incidents",
    metadata,
    Column("id", Id, primary_key=True),
    # These four decide which alarms may join: see app.incidents.closeness.
    Column("key", Text, nullable=False),
    Column("anchor", BigInteger, nullable=False),
    Column("reach", BigInteger, nullable=False),
    Column("over_at", BigInteger),
    # The earliest break. Without times, when the first alarm was raised.
    Column("started_at", BigInteger, nullable=False),
    Column("streams", Integer, nullable=False),
    Column("active_streams", Integer, nullable=False),
    # What app.incidents.description last said, so that a list needs no other table.
    Column("description", Json, nullable=False),
    Column("created_at", BigInteger, nullable=False),
    Column("acknowledged_at", BigInteger),
    Column("mute_id", Text),
    Column("closed_at", BigInteger),
    Column("closed_because", Text),
    Index(None, "started_at", "id"),
    Index(None, "anchor"),
    partial_index("incidents_open_idx", "started_at", "id", where="closed_at IS NULL"),
    sqlite_autoincrement=True,
)

# No foreign key to the alarm: an incident keeps its story when a stream is deleted.
members = Table(
    "incident_alarms",
    metadata,
    Column("alarm_id", BigInteger, primary_key=True, autoincrement=False),
    Column(
        "incident_id", BigInteger, ForeignKey(incidents.c.id, ondelete="CASCADE"), nullable=False
    ),
    Column("stream_id", BigInteger, nullable=False),
    Column("stream", Text, nullable=False),
    Column("labels", Json, nullable=False),
    Column("position", BigInteger, nullable=False),
    # Of the break and of the alarm, on the stream's own clock. Null where it has none.
    Column("break_at", BigInteger),
    Column("alarm_at", BigInteger),
    Column("break_time", Text),
    Column("direction", Text, nullable=False),
    Column("change", Double),
    Column("size", Double, nullable=False),
    Column("summary", Text, nullable=False),
    Column("muted", Boolean, nullable=False),
    Column("created_at", BigInteger, nullable=False),
    # Null while the alarm is active.
    Column("ending", Text),
    Index(None, "incident_id", "size", "alarm_id"),
    Index(None, "stream_id"),
    partial_index("incident_alarms_active_idx", "incident_id", where="ending IS NULL"),
)

# What one webhook is told about one failure. It lasts until its closing message is queued.
threads = Table(
    "threads",
    metadata,
    Column("id", Id, primary_key=True),
    Column("webhook_id", ForeignKey(webhooks.c.id, ondelete="CASCADE"), nullable=False),
    # The incident of its first alarm, to which its messages link.
    Column(
        "incident_id", BigInteger, ForeignKey(incidents.c.id, ondelete="CASCADE"), nullable=False
    ),
    Column("key", Text, nullable=False),
    Column("labels", Json, nullable=False),
    Column("messages", Integer, nullable=False),
    # Of the last message.
    Column("told_streams", Integer, nullable=False),
    Column("told_at", BigInteger),
    # All its alarms had ended when it was last looked at.
    Column("closing", Boolean, nullable=False),
    # When to see whether there is something to say.
    Column("due_at", BigInteger, index=True),
    sqlite_autoincrement=True,
)

thread_alarms = Table(
    "thread_alarms",
    metadata,
    Column("thread_id", BigInteger, ForeignKey(threads.c.id, ondelete="CASCADE"), primary_key=True),
    Column("alarm_id", BigInteger, primary_key=True, index=True),
)

mutes = Table(
    "mutes",
    metadata,
    Column("id", Text, primary_key=True),
    Column("streams", Json),
    Column("labels", Json),
    Column("start", BigInteger, nullable=False),
    Column("end", BigInteger, nullable=False, index=True),
    Column("reason", Text),
    Column("created_at", BigInteger, nullable=False),
)

markers = Table(
    "markers",
    metadata,
    Column("id", Text, primary_key=True),
    Column("time", BigInteger, nullable=False),
    Column("text", Text, nullable=False),
    Column("labels", Json, nullable=False),
    Column("created_at", BigInteger, nullable=False),
    Index(None, "time", "id"),
)
