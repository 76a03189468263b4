"""Every change to an incident. All of it blocks, and needs a connection from `changing`."""

from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, Literal

from sqlalchemy import Column, Connection, func, insert, select, text, update

from app.alerts import active
from app.alerts.events import alarm_subject
from app.database import AnyRow, Database, now
from app.database.bulk import one_of
from app.errors import NotFound
from app.incidents import mutes
from app.incidents.census import Census
from app.incidents.closeness import Place
from app.incidents.description import describe, start_of
from app.incidents.models import incidents, members, thread_alarms, threads
from app.streams.models import alarms

#: Why an alarm is no longer active. An incident closes for the first that any of its alarms has.
Ending = Literal["closed", "settled", "recovered", "deleted", "retracted"]
ENDINGS: dict[Ending, str] = {
    "closed": "Somebody closed the incident.",
    "settled": "No recovery came, and the new level now counts as normal.",
    "recovered": "The old level is back.",
    "deleted": "The stream has been deleted.",
    "retracted": "A correction of history has withdrawn the alarm.",
}

IS_ACTIVE = members.c.ending.is_(None)

_ONE_AT_A_TIME = text("SELECT pg_advisory_xact_lock('incidents'::regclass::oid::bigint)")


@contextmanager
def changing(database: Database) -> Iterator[Connection]:
    """Replicas take turns, or each would open an incident of its own for the same failure."""
    with database.write() as connection:
        if not database.is_sqlite:
            connection.execute(_ONE_AT_A_TIME)
        yield connection


def find(connection: Connection, incident_id: int) -> AnyRow:
    row = connection.execute(select(incidents).where(incidents.c.id == incident_id)).first()
    if row is None:
        raise NotFound(f"There is no incident {incident_id}; GET /v1/incidents lists them.")
    return row


def place(incident: AnyRow) -> Place:
    over_at = None
    if incident.closed_at is not None:
        over_at = incident.anchor if incident.over_at is None else incident.over_at
    return Place(incident.key, incident.anchor, incident.reach, over_at)


def create(connection: Connection, first: Place) -> int:
    """An incident without alarms. `take_in` and `refresh` fill it in."""
    values = {"key": first.key, "anchor": first.anchor, "reach": first.reach, "description": {}}
    values |= {"started_at": first.anchor, "streams": 0, "active_streams": 0, "created_at": now()}
    return connection.execute(insert(incidents).returning(incidents.c.id), values).scalar_one()


def end(
    connection: Connection,
    ending: Ending,
    column: Column[int],
    values: Sequence[int],
    over_at: Mapping[int, int | None] | None = None,
) -> set[int]:
    """Ends the active alarms that have one of `values`, and returns their incidents, which then
    need a `refresh`. `over_at` gives the time of each alarm's recovery."""
    if not values:
        return set()
    ended = connection.execute(
        update(members)
        .where(one_of(column, "values"), IS_ACTIVE)
        .values(ending=ending)
        .returning(members.c.alarm_id, members.c.incident_id),
        {"values": list(values)},
    ).all()
    ids = [row.alarm_id for row in ended]
    active.end(connection, dict.fromkeys(map(alarm_subject, ids), ENDINGS[ending]))
    theirs = select(thread_alarms.c.thread_id).where(one_of(thread_alarms.c.alarm_id, "ids"))
    # A thread that has said nothing yet keeps its wait.
    connection.execute(
        update(threads)
        .where(threads.c.id.in_(theirs), threads.c.messages > 0)
        .values(due_at=now()),
        {"ids": ids},
    )
    latest: dict[int, int] = {}
    for alarm_id, incident_id in ended:
        if (time := (over_at or {}).get(alarm_id)) is not None:
            latest[incident_id] = max(time, latest.get(incident_id, time))
    for incident_id, time in latest.items():
        earlier = incidents.c.over_at.is_(None) | (incidents.c.over_at < time)
        _set(connection, incident_id, earlier, over_at=time)
    return {row.incident_id for row in ended}


def refresh(connection: Connection, ids: Collection[int]) -> None:
    """Opens or closes incidents, as their alarms now stand."""
    for incident_id in sorted(ids):
        incident, own = find(connection, incident_id), members.c.incident_id == incident_id
        counted = select(members.c.ending, func.count(members.c.stream_id.distinct()))
        endings = Counter(
            dict(connection.execute(counted.where(own).group_by(members.c.ending)).all())
        )
        values: dict[str, Any] = {"active_streams": endings[None]}
        if endings[None]:
            values |= {"closed_at": None, "closed_because": None}
        else:
            values |= {"closed_at": incident.closed_at or now(), "closed_because": outcome(endings)}
        _set(connection, incident_id, **values)


def take_in(connection: Connection, incident_id: int, census: Census) -> None:
    """Describes an incident anew, after alarms have joined it."""
    rows = connection.execute(select(members).where(members.c.incident_id == incident_id)).all()
    _set(
        connection,
        incident_id,
        description=describe(rows, census),
        started_at=min(map(start_of, rows)),
        streams=len({row.stream_id for row in rows}),
    )
    if find(connection, incident_id).acknowledged_at is not None:
        # Whoever has seen the incident need not come back for each straggler.
        acknowledge(connection, incident_id)


def outcome(endings: Collection[str | None]) -> Ending:
    return next(ending for ending in ENDINGS if ending in endings)


def acknowledge(connection: Connection, incident_id: int) -> None:
    moment = now()
    theirs = select(members.c.alarm_id).where(members.c.incident_id == incident_id)
    unseen = alarms.c.id.in_(theirs) & alarms.c.acknowledged_at.is_(None)
    connection.execute(update(alarms).where(unseen).values(acknowledged_at=moment))
    _set(connection, incident_id, incidents.c.acknowledged_at.is_(None), acknowledged_at=moment)


def close(connection: Connection, incident_id: int) -> None:
    refresh(connection, end(connection, "closed", members.c.incident_id, [incident_id]))
    acknowledge(connection, incident_id)


def mute(connection: Connection, incident_id: int, terms: Mapping[str, Any]) -> None:
    """Mutes the incident's streams, and acknowledges it."""
    names = select(members.c.stream).where(members.c.incident_id == incident_id).distinct()
    made = mutes.create(connection, {**terms, "streams": sorted(connection.scalars(names))})
    _set(connection, incident_id, mute_id=made["id"])
    acknowledge(connection, incident_id)


def _set(connection: Connection, incident_id: int, *conditions: Any, **values: Any) -> None:
    which = update(incidents).where(incidents.c.id == incident_id, *conditions)
    connection.execute(which.values(values))
