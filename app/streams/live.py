"""Streams with their monitors in memory, and the three places that they are loaded from.

The process's own cache is quickest, then Redis, then SQL. The first two are believed only when
they hold the version that SQL holds, so losing them, or finding them stale, changes nothing.
"""

import sys
from collections import OrderedDict, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any

from sqlalchemy import Connection, Integer, func, literal_column, select
from sqlalchemy.dialects.postgresql import aggregate_order_by

import breakline
from app.database import AnyRow
from app.database.bulk import one_of
from app.streams import snapshots, store
from app.streams.hot import HotState
from app.streams.models import observations, streams
from app.streams.models import snapshots as saved
from app.tables.times import Form
from breakline.errors import StateError

# What a stream in memory takes besides its monitor.
_OVERHEAD_BYTES = 4_000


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
    #: Bytes of memory, once the cache has counted them.
    footprint: int = 0


_COLUMNS = [streams.c[field.name] for field in fields(Live)[2:-1]]
_WANTED = one_of(streams.c.id, "ids")
_HEADS = select(*_COLUMNS, streams.c["count"].label("length")).where(_WANTED)
_HEADS_AND_SNAPSHOTS = _HEADS.add_columns(saved.c.state).outerjoin_from(
    streams,
    saved,
    (saved.c.stream_id == streams.c.id)
    & (saved.c.slot == streams.c.saved // literal_column(str(snapshots.SLOT_LENGTH), Integer)),
)
_UNSAVED = (
    select(streams.c.id, observations.c.y, observations.c.x)
    .join(observations, observations.c.stream_id == streams.c.id)
    .where(_WANTED, observations.c.position > streams.c.saved)
    .order_by(streams.c.id, observations.c.position)
)
# On PostgreSQL a statement costs a round trip, and arrays bring the unsaved rows along exactly.
_WHOLE = _HEADS_AND_SNAPSHOTS.add_columns(
    *(
        select(func.array_agg(aggregate_order_by(column, observations.c.position)))
        .where(observations.c.stream_id == streams.c.id, observations.c.position > streams.c.saved)
        .scalar_subquery()
        for column in (observations.c.y, observations.c.x)
    )
)


class LiveCache:
    """The most recently used streams that fit in a budget of memory. For one thread."""

    def __init__(self, budget_bytes: int) -> None:
        self._entries: OrderedDict[int, Live] = OrderedDict()
        self._free = budget_bytes

    def take(self, stream_id: int, version: int) -> Live | None:
        """Takes a stream out. It comes back only after a commit, so a rollback leaves no trace."""
        if (stream := self._entries.pop(stream_id, None)) is None:
            return None
        self._free += stream.footprint
        return stream if stream.version == version else None

    def put(self, stream: Live) -> None:
        if not stream.footprint:
            stream.footprint = sys.getsizeof(stream.monitor) + _OVERHEAD_BYTES
        self._entries[stream.id] = stream
        self._free -= stream.footprint
        while self._free < 0:
            self._free += self._entries.popitem(last=False)[1].footprint


def load(connection: Connection, ids: Sequence[int], hot: HotState | None) -> list[Live]:
    """These streams from Redis or SQL, in a fixed number of statements."""
    loaded = []
    if hot:
        heads = connection.execute(_HEADS, {"ids": ids}).all()
        states = hot.states([(head.id, head.version) for head in heads])
        loaded = list(filter(None, (_opened(head, states.get(head.id)) for head in heads)))
        ids = list(set(ids) - {stream.id for stream in loaded})
    return loaded + _from_sql(connection, ids) if ids else loaded


def _from_sql(connection: Connection, ids: Sequence[int]) -> list[Live]:
    if connection.dialect.name != "sqlite":
        heads = connection.execute(_WHOLE, {"ids": ids}).all()
        return [_opened(h, h.state, *h[-2:]) or _rebuilt(connection, h) for h in heads]
    heads = connection.execute(_HEADS_AND_SNAPSHOTS, {"ids": ids}).all()
    unsaved: defaultdict[int, tuple[list[float], list[Any]]] = defaultdict(lambda: ([], []))
    if behind := [head.id for head in heads if head.length > head.saved]:
        for stream_id, y, x in connection.execute(_UNSAVED, {"ids": behind}).all():
            unsaved[stream_id][0].append(y)
            unsaved[stream_id][1].append(x)
    return [_opened(h, h.state, *unsaved[h.id]) or _rebuilt(connection, h) for h in heads]


def _opened(
    head: AnyRow, state: bytes | None, y: Sequence[float] = (), x: Sequence[Any] = ()
) -> Live | None:
    """The state with the rows after it; None if it is absent or unsound."""
    if state is None:
        return None
    try:
        monitor = breakline.Monitor.from_bytes(state)
    except StateError:
        return None
    if y:
        store.as_rows(y, x, monitor.settings.regressors).feed(monitor)
    return (
        Live(monitor, len(state), *head[: len(_COLUMNS)]) if monitor.count == head.length else None
    )


def _rebuilt(connection: Connection, head: AnyRow) -> Live:
    monitor = snapshots.monitor_at(connection, head, head.length)
    return Live(monitor, len(monitor.to_bytes()), *head[: len(_COLUMNS)])
