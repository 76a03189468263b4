"""How common each label is among all streams."""

import time
from collections import Counter

from sqlalchemy import Connection, func, select, text

from app.streams.models import streams

# A label that only one stream has cannot be common to several that moved.
_COUNTS = (
    "SELECT label.key, label.value, count(*) FROM streams, {each}(streams.labels) AS label"
    " GROUP BY label.key, label.value HAVING count(*) > 1"
)
_CHEAP_SECONDS = 0.1
_REST_FOR_EACH_SECOND = 50


class Census:
    """Counting reads every stream. So it is done outside the lock, and a large fleet's counts
    may be a minute old."""

    def __init__(self) -> None:
        self.streams = 0
        self.having: Counter[tuple[str, str]] = Counter()
        self._stale_at = 0.0

    def refresh(self, connection: Connection) -> None:
        started = time.monotonic()
        if started < self._stale_at:
            return
        each = "json_each" if connection.dialect.name == "sqlite" else "jsonb_each_text"
        rows = connection.execute(text(_COUNTS.format(each=each)))
        self.having = Counter({(name, value): count for name, value, count in rows})
        self.streams = connection.execute(select(func.count()).select_from(streams)).scalar_one()
        self._stale_at = started + _REST_FOR_EACH_SECOND * (
            time.monotonic() - started - _CHEAP_SECONDS
        )
