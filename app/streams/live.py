"""Streams with their monitors in memory, and the three places that they are loaded from.

The process's own cache is quickest, then Redis, then SQL. The first two are believed only when
they hold the version that SQL holds, so losing them, or finding them stale, changes nothing.
"""

from collections import OrderedDict, defaultdict
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, fields
from typing import Any

from sqlalchemy import Connection, Row, bindparam, select

import breakline
from app.streams import snapshots, store
from app.streams.hot import HotState
from app.streams.models import observations, streams
from app.streams.models import snapshots as saved
from app.tables.times import Form
from breakline.errors import StateError

# What a monitor in memory takes beyond its saved size: Python objects and room to grow.
_OVERHEAD_BYTES = 8_000


@dataclass(slots=True, eq=False)
class Live:
    """A monitor, the size of its saved form, and then columns of its row in `streams`."""

    monitor: "breakline.Monitor"
    state_bytes: int
    id: int
    name: str
    settings: dict[str, Any]
    labels: dict[str, str]
    fed_by: str | None
    version: int
    first_index: int
    saved: int
    summarised: int
    regime: int
    last_time: int | None
    time_form: Form | None
    received_at: int | None


_COLUMNS = [streams.c[field.name] for field in fields(Live)[2:]]
_WANTED = streams.c.id.in_(bindparam("ids", expanding=True))
_HEADS = select(*_COLUMNS, streams.c["count"].label("length")).where(_WANTED)
_NEWEST = (
    select(streams.c.id, saved.c.state)
    .join(saved, saved.c.stream_id == streams.c.id)
    .where(_WANTED, saved.c.slot == streams.c.saved // snapshots.SLOT_LENGTH)
)
_UNSAVED = (
    select(streams.c.id, observations.c.y, observations.c.x)
    .join(observations, observations.c.stream_id == streams.c.id)
    .where(_WANTED, observations.c.position > streams.c.saved)
    .order_by(streams.c.id, observations.c.position)
)


class LiveCache:
    """The most recently used streams that fit in a budget of memory. For one thread."""

    def __init__(self, budget_bytes: int) -> None:
        self._entries: OrderedDict[int, tuple[Live, int]] = OrderedDict()
        self._free = budget_bytes

    def take(self, stream_id: int, version: int) -> Live | None:
        """Takes a stream out. It comes back only after a commit, so a rollback leaves no trace."""
        stream, size = self._entries.pop(stream_id, (None, 0))
        self._free += size
        return stream if stream is not None and stream.version == version else None

    def put(self, stream: Live) -> None:
        size = 2 * stream.state_bytes + _OVERHEAD_BYTES
        self._entries[stream.id] = stream, size
        self._free -= size
        while self._free < 0:
            self._free += self._entries.popitem(last=False)[1][1]


def load(connection: Connection, ids: Sequence[int], hot: HotState | None) -> list[Live]:
    """These streams from Redis or SQL, in a fixed number of statements."""
    heads = connection.execute(_HEADS, {"ids": ids}).all()
    states = hot.states([(head.id, head.version) for head in heads]) if hot else {}
    loaded = list(_opened(heads, states, {}))
    if len(loaded) < len(heads):
        found = {stream.id for stream in loaded}
        loaded += _from_sql(connection, [head for head in heads if head.id not in found])
    return loaded


def _from_sql(connection: Connection, heads: Sequence[Row[Any]]) -> list[Live]:
    states = dict(connection.execute(_NEWEST, {"ids": [head.id for head in heads]}).all())
    unsaved: defaultdict[int, list[Any]] = defaultdict(list)
    if behind := [head.id for head in heads if head.length > head.saved]:
        for stream_id, *cells in connection.execute(_UNSAVED, {"ids": behind}).all():
            unsaved[stream_id].append(cells)
    loaded = {stream.id: stream for stream in _opened(heads, states, unsaved)}
    for head in heads:
        if head.id not in loaded:
            monitor = snapshots.monitor_at(connection, head, head.length)
            loaded[head.id] = Live(monitor, len(monitor.to_bytes()), *head[:-1])
    return list(loaded.values())


def _opened(
    heads: Sequence[Row[Any]], states: dict[int, bytes], unsaved: dict[int, list[Any]]
) -> Iterable[Live]:
    """Those streams whose state is present and sound."""
    for head in heads:
        if (state := states.get(head.id)) is None:
            continue
        with suppress(StateError):
            monitor = breakline.Monitor.from_bytes(state)
            if head.id in unsaved:
                y, x = zip(*unsaved[head.id], strict=True)
                store.as_rows(y, x, monitor.settings.regressors).feed(monitor)
            if monitor.count == head.length:
                yield Live(monitor, len(state), *head[:-1])
