"""Deletes old observations, collected streams that have gone, and spent idempotency keys."""

from collections.abc import Iterator
from typing import Any

from sqlalchemy import Select, false, func, select

from app.collectors.models import series
from app.database import OUTAGES, AnyRow, Database, now
from app.database.outages import is_lock_timeout
from app.errors import NotFound
from app.services import Services
from app.streams import store
from app.streams.definitions import sweep_deleted
from app.streams.editor import editing
from app.streams.history.forget import forget
from app.streams.models import idempotency_keys, observations, streams
from app.streams.reading.ranges import find

IDEMPOTENCY_HOURS = 24
_HOUR = 3_600_000_000
_DAY = 24 * _HOUR
# Short transactions, so that ingest never waits long.
_ROWS_PER_TRANSACTION = 10_000
_STREAMS_PER_QUERY = 1_000
# Trimming a stream saves its monitor, so a fleet is trimmed in large steps: of 35 days, one.
_SLACK = 0.03

_SURPLUS = streams.c["count"] - streams.c.first_index
_FIRST_RECEIVED = (
    select(observations.c.received_at)
    .where(
        observations.c.stream_id == streams.c.id, observations.c.position == streams.c.first_index
    )
    .scalar_subquery()
)
_COLLECTED = select(streams.c.name, series.c.keep_days).join(series)


def apply_retention(services: Services) -> Iterator[int]:
    """Deletes a transaction's worth at each step, and yields how many rows that was."""
    database, settings = services.database.for_work("chores"), services.settings
    yield from _remove_idle_series(services)
    yield from sweep_deleted(database)
    days, rows = settings.retention_days, settings.retention_rows
    if days or rows:
        too_old = _ago(days) > _FIRST_RECEIVED if days else false()
        too_many = rows <= _SURPLUS if rows else false()
        for row in _matching(
            database, select(streams.c.name).where(_SURPLUS > 0, too_old | too_many)
        ):
            yield from _trim(database, row.name, days, rows)
    overdue = now() - series.c.keep_days * (_DAY * (1 + _SLACK)) > _FIRST_RECEIVED
    for row in _matching(database, _COLLECTED.where(_SURPLUS > 0, overdue)):
        yield from _trim(database, row.name, row.keep_days, None)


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


def _ago(days: float) -> int:
    return now() - round(days * _DAY)


def _matching(database: Database, query: Select[Any]) -> Iterator[AnyRow]:
    query = query.order_by(streams.c.name).limit(_STREAMS_PER_QUERY)
    after = ""
    while True:
        with database.read() as connection:
            found = connection.execute(query.where(streams.c.name > after)).all()
        if not found:
            return
        yield from found
        after = found[-1].name


def _remove_idle_series(services: Services) -> Iterator[int]:
    last_heard = func.coalesce(streams.c.received_at, streams.c.created_at)
    idle = _COLLECTED.where(last_heard < now() - series.c.keep_days * float(_DAY))
    for row in _matching(services.database.for_work("chores"), idle):
        again = idle.where(streams.c.name == row.name).with_for_update(of=streams, skip_locked=True)
        with editing(services) as editor:
            if editor.connection.execute(again).first():
                editor.delete(row.name)
        yield 0


def _trim(database: Database, name: str, days: float | None, rows: int | None) -> Iterator[int]:
    cutoff = _ago(days) if days else None
    try:
        while deleted := _trim_some(database, name, cutoff, rows):
            yield deleted
    except OUTAGES as error:
        # A stream that stays locked waits for the next sweep; the others need not.
        if not is_lock_timeout(error):
            raise


def _trim_some(database: Database, name: str, cutoff: int | None, rows: int | None) -> int:
    with database.read() as connection:
        try:
            stream = find(connection, name)
        except NotFound:
            return 0
        first, count = stream.first_index, stream.count
        # The newest observation always stays, so that its time can be told from a late one.
        furthest = min(count - 1, first + _ROWS_PER_TRANSACTION - 1)
        last = first - 1
        if rows is not None:
            last = max(last, min(furthest, count - rows))
        if cutoff is not None:
            recent = store.between(stream.id, first, furthest) & (store.table.received_at >= cutoff)
            query = select(store.table.position).where(recent).order_by(store.table.position)
            last = max(last, (connection.scalar(query.limit(1)) or furthest + 1) - 1)
    return forget(database, stream, last) if last >= first else 0
