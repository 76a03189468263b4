"""Deletes old observations and spent idempotency keys. Monitoring goes on as if it had not."""

from collections.abc import Iterator

from sqlalchemy import false, or_, select

from app.database import OUTAGES, now
from app.database.outages import is_lock_timeout
from app.errors import NotFound
from app.services import Services
from app.streams import store
from app.streams.definitions import sweep_deleted
from app.streams.history.forget import forget
from app.streams.models import idempotency_keys, observations, streams
from app.streams.reading.ranges import find

IDEMPOTENCY_HOURS = 24
_HOUR = 3_600_000_000
# Short transactions, so that ingest never waits long.
_ROWS_PER_TRANSACTION = 10_000
_STREAMS_PER_QUERY = 1_000


def apply_retention(services: Services) -> Iterator[int]:
    """Deletes a transaction's worth at each step, and yields how many rows that was."""
    settings = services.settings
    yield from sweep_deleted(services.database.for_work("chores"))
    if settings.retention_days is None and settings.retention_rows is None:
        return
    cutoff = now() - round((settings.retention_days or 0) * 24 * _HOUR)
    for name in _overdue(services, cutoff):
        try:
            while deleted := _trim(services, name, cutoff):
                yield deleted
        except OUTAGES as error:
            # A stream that stays locked waits for the next sweep; the others need not.
            if not is_lock_timeout(error):
                raise


def expire_idempotency_keys(services: Services) -> Iterator[int]:
    spent = idempotency_keys.c.created_at < now() - IDEMPOTENCY_HOURS * _HOUR
    some = select(idempotency_keys.c.key).where(spent).limit(_ROWS_PER_TRANSACTION)
    while True:
        with services.database.for_work("chores").write() as connection:
            deletion = idempotency_keys.delete().where(idempotency_keys.c.key.in_(some))
            deleted = connection.execute(deletion).rowcount
        if not deleted:
            return
        yield deleted


def _overdue(services: Services, cutoff: int) -> Iterator[str]:
    settings, surplus = services.settings, streams.c["count"] - streams.c.first_index
    oldest = select(observations.c.received_at).where(
        observations.c.stream_id == streams.c.id, observations.c.position == streams.c.first_index
    )
    too_old = oldest.scalar_subquery() < cutoff if settings.retention_days else false()
    too_many = surplus >= settings.retention_rows if settings.retention_rows else false()
    query = select(streams.c.name).where(surplus > 0, or_(too_old, too_many))
    query = query.order_by(streams.c.name).limit(_STREAMS_PER_QUERY)
    names = [""]
    while names:
        with services.database.for_work("chores").read() as connection:
            names = list(connection.scalars(query.where(streams.c.name > names[-1])))
        yield from names


def _trim(services: Services, name: str, cutoff: int) -> int:
    database, settings = services.database.for_work("chores"), services.settings
    with database.read() as connection:
        try:
            stream = find(connection, name)
        except NotFound:
            return 0
        first, count = stream.first_index, stream.count
        # The newest observation always stays, so that its time can be told from a late one.
        furthest = min(count - 1, first + _ROWS_PER_TRANSACTION - 1)
        last = first - 1
        if settings.retention_rows is not None:
            last = max(last, min(furthest, count - settings.retention_rows))
        if settings.retention_days is not None:
            recent = store.between(stream.id, first, furthest) & (store.table.received_at >= cutoff)
            query = select(store.table.position).where(recent).order_by(store.table.position)
            last = max(last, (connection.scalar(query.limit(1)) or furthest + 1) - 1)
    return forget(database, stream, last) if last >= first else 0
