"""Empties the inbox into incidents. All of it blocks, and needs `store.changing`."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from sqlalchemy import Connection, insert, select

from app.alerts import subscriptions
from app.config import Settings
from app.database import AnyRow, now
from app.database.bulk import one_of
from app.incidents import store
from app.incidents.census import Census
from app.incidents.closeness import Place, place_of
from app.incidents.models import inbox, incidents, members
from app.incidents.threads import OpenThreads

#: So that one transaction stays short.
AT_ONCE = 500

_COPIED = (
    "stream",
    "labels",
    "break_at",
    "alarm_at",
    "break_time",
    "direction",
    "change",
    "summary",
    "muted",
)


def absorb(connection: Connection, settings: Settings, census: Census) -> int:
    """Takes in the oldest news, and returns how much that was."""
    news = connection.execute(select(inbox).order_by(inbox.c.id).limit(AT_ONCE)).all()
    if not news:
        return 0
    for run in _runs(news):
        by_kind = defaultdict(list)
        for item in run:
            by_kind[item.kind].append(item)
        grown = _join(connection, settings, by_kind["alarm.raised"])
        for incident_id in sorted(grown):
            store.take_in(connection, incident_id, census)
        store.refresh(connection, grown | _end(connection, by_kind))
    # By id, since a lower one may still be committed.
    connection.execute(
        inbox.delete().where(one_of(inbox.c.id, "ids")), {"ids": [item.id for item in news]}
    )
    return len(news)


def _runs(news: Sequence[AnyRow]) -> Iterator[list[AnyRow]]:
    """Stretches whose alarms can be taken in before their endings, with the same outcome."""
    run: list[AnyRow] = []
    ended: set[int] = set()
    for item in news:
        if item.kind != "alarm.raised":
            ended.add(item.stream_id)
        elif item.stream_id in ended:
            yield run
            run, ended = [], set()
        run.append(item)
    yield run


def _join(connection: Connection, settings: Settings, raised: Sequence[AnyRow]) -> set[int]:
    """Puts each alarm into an incident, and returns their ids."""
    if not raised:
        return set()
    moment = now()
    webhooks = [each for each in subscriptions.enabled(connection) if each.group_by is not None]
    places = []
    for item in raised:
        alarm = item.details
        interested = (w for w in webhooks if w.selection.holds(alarm["stream"], alarm["labels"]))
        split_by = [name for webhook in interested for name in webhook.group_by or ()]
        places.append(place_of(alarm, split_by, settings.incident_window_seconds, moment))
    nearby, threads = _Nearby(connection, places), OpenThreads(connection, webhooks)
    rows = []
    for item, place in zip(raised, places, strict=True):
        incident_id, around = nearby.incident_for(place)
        rows.append(_member(item, incident_id, moment))
        threads.offer(item.alarm_id, item.details, incident_id, around)
    connection.execute(insert(members), rows)
    threads.save()
    return {row["incident_id"] for row in rows}


class _Nearby:
    """The incidents that some alarms could join. One that somebody has closed takes no more."""

    def __init__(self, connection: Connection, alarms: Sequence[Place]) -> None:
        self._connection = connection
        self._by_key: defaultdict[str, dict[int, Place]] = defaultdict(dict)
        query = select(incidents).where(
            incidents.c.anchor >= min(alarm.anchor - alarm.reach for alarm in alarms),
            incidents.c.anchor <= max(alarm.anchor + alarm.reach for alarm in alarms),
            one_of(incidents.c.key, "keys"),
            incidents.c.closed_at.is_(None) | (incidents.c.closed_because == "recovered"),
        )
        for row in connection.execute(query, {"keys": list({alarm.key for alarm in alarms})}):
            self._by_key[row.key][row.id] = store.place(row)

    def incident_for(self, alarm: Place) -> tuple[int, Place]:
        known = self._by_key[alarm.key]
        takers = [
            (abs(place.anchor - alarm.anchor), incident_id)
            for incident_id, place in known.items()
            if place.takes(alarm)
        ]
        incident_id = min(takers)[1] if takers else store.create(self._connection, alarm)
        place = known.setdefault(incident_id, alarm)
        place.over_at = None
        return incident_id, place


def _member(item: AnyRow, incident_id: int, moment: int) -> dict[str, Any]:
    alarm = item.details
    return {name: alarm[name] for name in _COPIED} | {
        "alarm_id": item.alarm_id,
        "incident_id": incident_id,
        "stream_id": item.stream_id,
        "position": alarm["index"],
        # A rise from zero has no relative size, and ranks as a doubling does.
        "size": 1.0 if alarm["change"] is None else abs(alarm["change"]),
        "created_at": moment,
    }


def _end(connection: Connection, by_kind: Mapping[str, Sequence[AnyRow]]) -> set[int]:
    recovered, retracted = by_kind["alarm.recovered"], by_kind["alarm.retracted"]
    gone = [item.stream_id for item in by_kind["stream.deleted"]]
    times = {item.alarm_id: item.details["over_at"] for item in recovered}
    return (
        store.end(connection, "recovered", members.c.alarm_id, list(times), times)
        | store.end(connection, "retracted", members.c.alarm_id, [i.alarm_id for i in retracted])
        | store.end(connection, "deleted", members.c.stream_id, gone)
    )
