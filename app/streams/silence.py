"""Notices streams that have stopped sending, and those that have started again."""

from sqlalchemy import func, select

from app.database import AnyRow, now
from app.services import Services
from app.streams.alarms import instant
from app.streams.models import streams
from app.streams.notices import Notice, hand_over

_PER_TRANSACTION = 500

_LAST_HEARD = func.coalesce(streams.c.received_at, streams.c.created_at)


def check_silence(services: Services) -> None:
    """Raises one event a change, however many processes run this."""
    database, moment = services.database.for_work("chores"), now()
    overdue = streams.c.silent_since.is_(None) & (
        _LAST_HEARD + streams.c.expect_every * 1e6 < moment
    )
    heard = streams.c.silent_since < streams.c.received_at
    watched = streams.c.expect_every.is_not(None)
    query = select(streams).where(watched, overdue | heard).limit(_PER_TRANSACTION)
    with database.read() as connection:
        more = connection.execute(query.limit(1)).first() is not None
    while more:
        with database.write() as connection:
            rows = connection.execute(query.with_for_update(skip_locked=True, key_share=True)).all()
            for was_silent, since in ((False, _LAST_HEARD), (True, None)):
                ids = [row.id for row in rows if (row.silent_since is not None) == was_silent]
                connection.execute(
                    streams.update().where(streams.c.id.in_(ids)).values(silent_since=since)
                )
            topics = hand_over(connection, [_notice(row) for row in rows])
        for topic in topics:
            services.bus.publish(topic)
        more = len(rows) == _PER_TRANSACTION


def _notice(row: AnyRow) -> Notice:
    last = instant(row.received_at)
    data = {"received_at": last, "expect_every": row.expect_every}
    common = {"stream_id": row.id, "stream": row.name, "labels": row.labels, "data": data}
    if row.silent_since is not None:
        return Notice(kind="stream.resumed", summary="Observations are arriving again.", **common)
    summary = (
        f"No observation has arrived since {last or 'the stream was created'}, though one is "
        f"expected every {row.expect_every:g} seconds."
    )
    return Notice(kind="stream.silent", summary=summary, **common)
