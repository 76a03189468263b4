"""Decides when a thread has something to say, and says it."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

from sqlalchemy import Connection, delete, func, select, update

from app.alerts import active, outbox, subscriptions
from app.alerts.events import Event, EventType
from app.alerts.subscriptions import Subscription
from app.database import AnyRow, now
from app.incidents import markers, store
from app.incidents.census import Census
from app.incidents.description import describe, start_of
from app.incidents.models import members, thread_alarms, threads
from app.records import SECOND, after, as_datetime
from app.tables.times import format_time

#: An update needs this many times the streams of the last message.
GROWTH_FOR_AN_UPDATE = 1.5
#: The least time before the first update. Each later one waits ten times as long.
FIRST_UPDATE_SECONDS = 60

_AT_ONCE = 50
_WITHDRAWN = {"retracted", "deleted"}
_OUTCOMES = {
    "recovered": "recovered",
    "settled": "settled at a new level",
    "closed": "closed by hand",
    "deleted": "deleted",
    "retracted": "withdrawn by a correction",
}


def next_due(connection: Connection) -> int | None:
    return connection.scalar(select(func.min(threads.c.due_at)))


def send_due(connection: Connection, census: Census) -> None:
    """Needs a connection from `store.changing`."""
    due = select(threads).where(threads.c.due_at <= now()).order_by(threads.c.due_at, threads.c.id)
    webhooks = {webhook.id: webhook for webhook in subscriptions.every(connection)}
    for thread in connection.execute(due.limit(_AT_ONCE)).all():
        if webhook := webhooks.get(thread.webhook_id):
            _advance(connection, thread, webhook, census)


def _advance(connection: Connection, thread: AnyRow, webhook: Subscription, census: Census) -> None:
    own = select(thread_alarms.c.alarm_id).where(thread_alarms.c.thread_id == thread.id)
    alarms = connection.execute(select(members).where(members.c.alarm_id.in_(own))).all()
    endings = {alarm.ending for alarm in alarms}
    streams = len({alarm.stream_id for alarm in alarms})
    this = threads.c.id == thread.id
    changes: dict[str, Any] = {"due_at": None, "closing": None not in endings}

    def say(kind: EventType) -> None:
        _send(connection, webhook, _event(connection, kind, thread, alarms, census))
        changes.update(messages=thread.messages + 1, told_streams=streams, told_at=now())

    if not thread.messages:
        if endings <= _WITHDRAWN:
            connection.execute(delete(threads).where(this))
            return
        say("incident.opened")
    elif changes["closing"] and (thread.closing or "closed" in endings):
        say("incident.closed")
        connection.execute(delete(threads).where(this))
        return
    elif not changes["closing"] and streams >= GROWTH_FOR_AN_UPDATE * thread.told_streams:
        earliest = thread.told_at + FIRST_UPDATE_SECONDS * 10 ** (thread.messages - 1) * SECOND
        if earliest <= now():
            say("incident.updated")
        else:
            changes["due_at"] = earliest
    if changes["closing"]:
        # The same wait as before opening, in case a straggler is on its way.
        changes["due_at"] = after(webhook.group_wait)
    connection.execute(update(threads).where(this).values(changes))


def _send(connection: Connection, webhook: Subscription, event: Event) -> None:
    if event.type == "incident.closed" and webhook.keeps_alerts:
        active.end(connection, {str(event.subject): event.summary})
    elif webhook.enabled and webhook.takes(event.type):
        outbox.enqueue(connection, [(event, [webhook])])


def _event(
    connection: Connection,
    kind: EventType,
    thread: AnyRow,
    alarms: Sequence[AnyRow],
    census: Census,
) -> Event:
    about, start = describe(alarms, census), min(map(start_of, alarms))
    del about["all_muted"]
    candidates = markers.around(connection, start, store.find(connection, thread.incident_id).reach)
    near = markers.concerning(candidates, [alarm.labels for alarm in alarms])
    # A stream's latest alarm says how it stands.
    latest = {a.stream_id: a.ending for a in sorted(alarms, key=lambda alarm: alarm.alarm_id)}
    summary = about["summary"]
    if near:
        listed = (f"{marker['text']} ({format_time(marker['time'])})" for marker in near[:3])
        summary += f" Near its start: {'; '.join(listed)}."
    is_closed = kind == "incident.closed"
    if is_closed:
        counts = Counter(latest.values()).most_common()
        told = ", ".join(f"{count:,} {_OUTCOMES[ending]}" for ending, count in counts)
        alone = len(latest) == 1
        summary = f"It is over: {_OUTCOMES[counts[0][0]] if alone else told}. {summary}"
    data = about | {
        "id": thread.incident_id,
        "incidents": sorted({alarm.incident_id for alarm in alarms})[:100],
        "state": "closed" if is_closed else "open",
        "started_at": as_datetime(start),
        "streams": len(latest),
        "active_streams": len({alarm.stream_id for alarm in alarms if alarm.ending is None}),
        "closed_because": store.outcome({a.ending for a in alarms}) if is_closed else None,
        "markers": [
            {
                "id": m["id"],
                "time": as_datetime(m["time"]),
                "text": m["text"],
                "labels": m["labels"],
            }
            for m in near
        ],
    }
    subject = f"thread:{thread.id}"
    return Event(
        type=kind, stream=None, summary=summary, labels=thread.labels, data=data, subject=subject
    )
