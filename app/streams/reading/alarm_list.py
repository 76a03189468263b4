"""Alarms, a page at a time."""

import time
from datetime import UTC, datetime
from typing import Any

from sqlalchemy import false, func

from app.database import Database
from app.responses import page, read_cursor
from app.streams.alarms import NAMED, settled_ids, show
from app.streams.models import alarms, streams
from app.streams.reading.search import has_labels, matches
from app.streams.schemas import AlarmFilter

# How long to wait for transactions that hold lower ids than an alarm that is already visible.
_SETTLING_SECONDS = 0.25


def list_alarms(database: Database, wanted: AlarmFilter) -> dict[str, Any]:
    is_newest_first = wanted.order == "newest"
    query = NAMED.where(*_conditions(wanted, database.is_sqlite)).limit(wanted.limit + 1)
    query = query.order_by(alarms.c.id.desc() if is_newest_first else alarms.c.id)
    if wanted.cursor is not None:
        (seen,) = read_cursor(wanted.cursor, int)
        query = query.where(alarms.c.id < seen if is_newest_first else alarms.c.id > seen)
    # SQLite has one writer, and so has a stream, so their ids are committed in order.
    if not (database.is_sqlite or wanted.stream or is_newest_first):
        query = query.where(alarms.c.id <= _last_safe_id(database))
    with database.read() as connection:
        rows = connection.execute(query).mappings().all()
    return page(
        rows, wanted.limit, lambda row: [row["id"]], lambda r: show(r, r["stream"], r["labels"])
    )


def _last_safe_id(database: Database) -> int:
    """A poller that has seen an id must never be offered a lower one later."""
    deadline = time.monotonic() + _SETTLING_SECONDS
    settled, visible = settled_ids(database)
    while settled < visible and time.monotonic() < deadline:
        time.sleep(0.01)
        settled, _ = settled_ids(database)
    return settled


def _conditions(wanted: AlarmFilter, is_sqlite: bool) -> list[Any]:
    conditions = [alarms.c.id > wanted.after, *has_labels(wanted.label)]
    for flag, column in (
        (wanted.acknowledged, alarms.c.acknowledged_at),
        (wanted.recovered, alarms.c.recovered_at),
    ):
        if flag is not None:
            conditions.append(column.is_not(None) if flag else column.is_(None))
    if wanted.muted is not None:
        conditions.append(alarms.c.muted == wanted.muted)
    if wanted.min_change is not None:
        # A change from zero has no relative size, and counts as large.
        conditions.append(
            alarms.c.change.is_(None) | (func.abs(alarms.c.change) >= wanted.min_change)
        )
    if not wanted.include_retracted:
        conditions.append(alarms.c.retracted == false())
    if wanted.stream is not None:
        conditions.append(streams.c.name == wanted.stream)
    if wanted.search:
        conditions.append(matches(wanted.search, is_sqlite))
    if wanted.since:
        conditions.append(alarms.c.created_at >= _micros(wanted.since))
    if wanted.until:
        conditions.append(alarms.c.created_at <= _micros(wanted.until))
    return conditions


def _micros(moment: datetime) -> int:
    return round(moment.replace(tzinfo=moment.tzinfo or UTC).timestamp() * 1e6)
