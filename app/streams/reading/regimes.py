"""The stretches between a stream's breaks and resets."""

from typing import Any

from sqlalchemy import select

from app.database import Database
from app.errors import Invalid
from app.responses import page, read_cursor
from app.streams import store
from app.streams.models import regimes
from app.streams.reading.ranges import find

_MOST_REGIMES = 2**31 - 1


def list_regimes(database: Database, name: str, limit: int, cursor: str | None) -> dict[str, Any]:
    first = 1 if cursor is None else max(0, read_cursor(cursor, int)[0]) + 1
    if first > _MOST_REGIMES:
        raise Invalid("cursor must be the `next` of an earlier page of this same list.")
    with database.read() as connection:
        stream = find(connection, name)
        query = select(*regimes.c["regime", "cause", "start_index", "start_time"])
        query = query.where(regimes.c.stream_id == stream.id, regimes.c.regime >= first)
        found = connection.execute(query.order_by(regimes.c.regime).limit(limit + 1)).mappings()
        rows = [{str(name): value for name, value in row.items()} for row in found]
        if first == 1:
            rows.insert(0, {"regime": 1, "cause": "start", "start_index": 1, "start_time": None})
        for row, following in zip(rows, [*rows[1:], None], strict=False):
            row["end_index"] = following and following["start_index"] - 1
        bounds = [row[end] or 0 for row in rows for end in ("start_index", "end_index")]
        time = store.labels_at(connection, stream.id, bounds, stream.time_form).get
    for row in rows:
        row["start_time"] = time(row["start_index"]) or row["start_time"]
        row["cause"] = "reset" if row["cause"] == "restart" else row["cause"]
        row["end_time"] = time(row["end_index"])
    return page(rows, limit, lambda row: [row["regime"]], dict)
