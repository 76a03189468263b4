"""Takes what has happened to streams, inside the transaction that made it happen.

Single events are queued for their webhooks here and now. Grouping is left to a worker.
"""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, cast, get_args

from sqlalchemy import Connection

from app.alerts import active, outbox
from app.alerts.events import Event, EventType, alarm_subject, silence_subject
from app.incidents.models import inbox
from app.incidents.mutes import Mutes
from app.tables.times import format_time, parse_time

if TYPE_CHECKING:
    from app.streams.notices import Notice

#: The wake-up that says the inbox has something.
TOPIC = "incidents"

_ENDS_AN_ALARM = ("alarm.recovered", "alarm.retracted")
_ENDS_A_SILENCE = ("stream.resumed", "stream.relabelled", "stream.unwatched", "stream.deleted")
_KEPT = ("index", "break_index", "break_time", "direction", "change", "summary", "muted")


def receive(connection: Connection, notices: Sequence["Notice"]) -> set[str]:
    """Returns the topics to wake after the commit."""
    if not notices:
        return set()
    silences = {silence_subject(n.stream): n.summary for n in notices if n.kind in _ENDS_A_SILENCE}
    resolved = active.end(connection, silences)
    queued = outbox.publish(connection, _events(connection, notices), resolved)
    # After the events, since one transaction may hold both an alarm and its recovery.
    ended = {alarm_subject(n.data["id"]): n.summary for n in notices if n.kind in _ENDS_AN_ALARM}
    resolved |= active.end(connection, ended)
    queued |= _carry_silences_over(connection, notices)
    news = [row for row in map(_news, notices) if row]
    if news:
        connection.execute(inbox.insert(), news)
    return {topic for topic, due in ((outbox.TOPIC, queued or resolved), (TOPIC, news)) if due}


def _events(connection: Connection, notices: Sequence["Notice"]) -> list[Event]:
    mutes, events = Mutes(connection), []
    for notice in notices:
        if not notice.notify or notice.kind not in get_args(EventType):
            continue
        about: dict[str, Any] = {}
        if notice.kind.startswith("alarm."):
            about = {"subject": alarm_subject(notice.data["id"]), "muted": notice.data["muted"]}
            about["happened_at"] = _instant(notice, "time")
        elif notice.kind == "stream.resumed":
            # Never muted, or a silence that was sent before the mute would have no end.
            about = {"subject": silence_subject(notice.stream)}
        else:
            about = {"muted": mutes.cover(notice.stream, notice.labels)}
            if notice.kind == "stream.silent":
                about["subject"] = silence_subject(notice.stream)
        events.append(_event(notice, cast(EventType, notice.kind), notice.summary, **about))
    return events


def _carry_silences_over(connection: Connection, notices: Sequence["Notice"]) -> bool:
    """An alert is known by its labels, so a relabelled stream's silence has to fire anew."""
    mutes = Mutes(connection)
    unwatched = {notice.stream for notice in notices if notice.kind == "stream.unwatched"}
    events = [
        _event(
            notice,
            "stream.silent",
            f"No observation has arrived since {format_time(notice.data['silent_since'])}.",
            data={},
            subject=silence_subject(notice.stream),
            muted=mutes.cover(notice.stream, notice.labels),
        )
        for notice in notices
        if notice.kind == "stream.relabelled"
        and notice.data["silent_since"] is not None
        and notice.stream not in unwatched
    ]
    return outbox.publish_to_keepers(connection, events)


def _event(notice: "Notice", kind: EventType, summary: str, **more: Any) -> Event:
    given: dict[str, Any] = {"stream": notice.stream, "labels": notice.labels, "data": notice.data}
    return Event(type=kind, summary=summary, **given | more)


def _instant(notice: "Notice", field: str) -> int | None:
    """A counter says nothing about when something happened."""
    label = notice.data.get(field)
    if label is None or notice.time_form == "count":
        return None
    return parse_time(label, like=notice.time_form)[0]


def _news(notice: "Notice") -> dict[str, Any] | None:
    details: dict[str, Any] = {}
    if notice.kind == "alarm.raised" and notice.notify:
        details = {name: notice.data[name] for name in _KEPT} | {
            "stream": notice.stream,
            "labels": dict(notice.labels),
            "time_form": notice.time_form,
            "break_at": _instant(notice, "break_time"),
            "alarm_at": _instant(notice, "time"),
        }
    elif notice.kind in _ENDS_AN_ALARM:
        details = {"over_at": _instant(notice, "recovered_time")}
    elif notice.kind != "stream.deleted":
        return None
    place = {"stream_id": notice.stream_id, "alarm_id": notice.data.get("id")}
    return place | {"kind": notice.kind, "details": details}
