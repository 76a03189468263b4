"""Ends the alarms whose streams have stayed at their new level, and forgets old incidents."""

from sqlalchemy import Connection, delete, select

from app.database import now
from app.incidents.models import inbox, incidents, members, mutes
from app.incidents.store import IS_ACTIVE
from app.records import SECOND
from app.streams.models import streams

#: Auto mode says when a change has settled. A stream of another mode has settled once it has
#: gone on for the set time and for this many observations.
SETTLING_ROWS = 30
#: A yearly series would take a generation for that, and a dead one for ever.
LONGEST_ACTIVE = 7 * 86_400 * SECOND
KEPT_FOR = 365 * 86_400 * SECOND

_AT_ONCE = 1000


def settled(connection: Connection, seconds: float) -> list[int]:
    """The ids of some alarms that have settled."""
    moment, long_enough = now(), round(seconds * SECOND)
    waited = (streams.c.last_time - members.c.alarm_at >= long_enough) | (
        members.c.created_at <= moment - long_enough
    )
    is_auto = streams.c.settings["mode"].as_string() == "auto"
    long_ago = (streams.c["count"] - members.c.position >= SETTLING_ROWS) & waited
    gone_on = (streams.c.state != "alarmed") & (is_auto | long_ago)
    # The rows that make it look settled may have brought its recovery too.
    has_news = members.c.stream_id.in_(select(inbox.c.stream_id))
    query = (
        select(members.c.alarm_id)
        .join(streams, streams.c.id == members.c.stream_id)
        .where(IS_ACTIVE, ~has_news, gone_on | (members.c.created_at <= moment - LONGEST_ACTIVE))
    )
    return list(connection.scalars(query.limit(_AT_ONCE)))


def forget_old(connection: Connection) -> None:
    before = now() - KEPT_FOR
    old = select(incidents.c.id).where(incidents.c.closed_at < before).limit(_AT_ONCE)
    connection.execute(delete(incidents).where(incidents.c.id.in_(old)))
    connection.execute(delete(mutes).where(mutes.c.end < before))
