"""Reading streams: their status, lists of them, their regimes and their data."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, overload

from sqlalchemy import Connection, Double, Text, bindparam, case, cast, func, or_, select

from app.database import AnyRow, Database
from app.responses import page, read_cursor
from app.streams import live, store
from app.streams.alarms import IS_OPEN, OPEN_COUNT, instant
from app.streams.hot import HotState
from app.streams.models import alarms, observations, regimes, streams
from app.streams.names import checked_name, no_such_stream
from app.streams.schemas import StreamFilter
from app.tables.times import Form, format_time, parse_time
from breakline.arrays import Floats
from breakline.errors import LimitError
from breakline.results import to_plain

# States can be megabytes each, so a long list loads a few at a time.
_MONITORS_AT_ONCE = 50

_BY_NAME = select(streams).where(streams.c.name == bindparam("name"))
_WITH_ALARMS = select(streams, OPEN_COUNT.label("open_alarms"))
_URGENCY = cast(
    case(
        (streams.c.state == "alarmed", -2),
        (streams.c.id.in_(select(alarms.c.stream_id).where(IS_OPEN)), -2),
        (streams.c.silent_since.is_not(None), -1),
        (streams.c.distance < 0, 0),
        else_=func.coalesce(streams.c.distance, 1e300),
    ),
    Double,
).label("urgency")


def find(connection: Connection, name: str) -> Mapping[Any, Any]:
    if (row := connection.execute(_BY_NAME, {"name": name}).mappings().first()) is None:
        raise no_such_stream(name)
    return row


def get_stream(database: Database, hot: HotState | None, name: str) -> dict[str, Any]:
    with database.read() as connection:
        row = connection.execute(_WITH_ALARMS.where(streams.c.name == name)).first()
        if row is None:
            raise no_such_stream(name)
        return _show(row, _statuses(connection, hot, [row])[row.id])


def list_streams(database: Database, hot: HotState | None, wanted: StreamFilter) -> dict[str, Any]:
    query = _WITH_ALARMS.where(*_conditions(wanted)).limit(wanted.limit + 1)
    if wanted.order == "urgency":
        query = query.add_columns(_URGENCY).order_by(_URGENCY, streams.c.name)
        if wanted.cursor is not None:
            urgency, name = read_cursor(wanted.cursor, float, str)
            tied = (urgency == _URGENCY) & (streams.c.name > name)
            query = query.where((urgency < _URGENCY) | tied)
    else:
        query = query.order_by(streams.c.name)
        if wanted.cursor is not None:
            query = query.where(streams.c.name > read_cursor(wanted.cursor, str)[0])
    with database.read() as connection:
        rows = connection.execute(query).all()
        statuses = _statuses(connection, hot, rows[: wanted.limit])
        lines = _sparklines(connection, list(statuses), wanted.sparkline)
    return page(
        rows,
        wanted.limit,
        lambda row: [row.urgency, row.name] if wanted.order == "urgency" else [row.name],
        lambda row: _show(row, statuses[row.id]) | {"sparkline": lines[row.id]},
    )


def _conditions(wanted: StreamFilter) -> list[Any]:
    conditions: list[Any] = []
    if wanted.search:
        texts = (streams.c.name, streams.c.description, cast(streams.c.labels, Text))
        conditions.append(or_(*(text.icontains(wanted.search, autoescape=True) for text in texts)))
    if wanted.state:
        conditions.append(streams.c.state == wanted.state)
    for pair in wanted.label:
        key, _, value = pair.partition("=")
        conditions.append(streams.c.labels[key].as_string() == value)
    return conditions


def _statuses(
    connection: Connection, hot: HotState | None, rows: Sequence[AnyRow]
) -> dict[int, dict[str, Any]]:
    statuses = hot.statuses([(row.id, row.version) for row in rows]) if hot and rows else {}
    missing = [row.id for row in rows if row.id not in statuses]
    for start in range(0, len(missing), _MONITORS_AT_ONCE):
        for stream in live.load(connection, missing[start : start + _MONITORS_AT_ONCE], hot):
            statuses[stream.id] = to_plain(stream.monitor.status())
            if hot:
                hot.keep_status(stream.id, stream.version, statuses[stream.id])
    return statuses


def _sparklines(connection: Connection, ids: list[int], length: int) -> dict[int, list[float]]:
    lines: defaultdict[int, list[float]] = defaultdict(list)
    if length:
        recent = (
            select(streams.c.id, observations.c.y)
            .join(observations, observations.c.stream_id == streams.c.id)
            .where(streams.c.id.in_(ids), observations.c.position > streams.c["count"] - length)
            .order_by(streams.c.id, observations.c.position)
        )
        for stream_id, y in connection.execute(recent):
            lines[stream_id].append(y)
    return lines


def _show(row: AnyRow, status: dict[str, Any]) -> dict[str, Any]:
    return {
        "name": row.name,
        **status,
        "settings": row.settings,
        "labels": row.labels,
        "description": row.description,
        "fed_by": row.fed_by,
        "expect_every": row.expect_every,
        "silent": row.silent_since is not None and (row.received_at or 0) <= row.silent_since,
        "open_alarms": row.open_alarms,
        "first_index": row.first_index,
        "revision": row.revision,
        "last_time": None if row.last_time is None else format_time(row.last_time, row.time_form),
        "received_at": instant(row.received_at),
        "created_at": instant(row.created_at),
    }


def list_regimes(database: Database, name: str, limit: int, cursor: str | None) -> dict[str, Any]:
    first = 1 if cursor is None else max(0, read_cursor(cursor, int)[0]) + 1
    with database.read() as connection:
        stream = find(connection, name)
        query = select(*regimes.c["regime", "cause", "start_index", "start_time"])
        query = query.where(regimes.c.stream_id == stream["id"], regimes.c.regime >= first)
        found = connection.execute(query.order_by(regimes.c.regime).limit(limit + 1)).mappings()
        rows = [{str(name): value for name, value in row.items()} for row in found]
        if first == 1:
            rows.insert(0, {"regime": 1, "cause": "start", "start_index": 1, "start_time": None})
        for row, following in zip(rows, [*rows[1:], None], strict=False):
            row["end_index"] = following and following["start_index"] - 1
        bounds = [row[end] or 0 for row in rows for end in ("start_index", "end_index")]
        time = store.labels_at(connection, stream["id"], bounds, stream["time_form"]).get
    for row in rows:
        row["start_time"] = time(row["start_index"]) or row["start_time"]
        row["end_time"] = time(row["end_index"])
    return page(rows, limit, lambda row: [row["regime"]], dict)


class _Labels(Sequence[str | None]):
    """Times that are formatted only when asked for."""

    def __init__(self, times: Sequence[int | None], form: Form) -> None:
        self._times, self._form = times, form

    def __len__(self) -> int:
        return len(self._times)

    @overload
    def __getitem__(self, position: int) -> str | None: ...
    @overload
    def __getitem__(self, position: slice) -> Sequence[str | None]: ...
    def __getitem__(self, position: int | slice) -> Any:
        if isinstance(position, slice):
            return store.as_labels(self._times[position], self._form)
        time = self._times[position]
        return None if time is None else format_time(time, self._form)


@dataclass(frozen=True)
class StoredRange:
    first_index: int
    y: Floats
    x: Mapping[str, Floats]
    times: Sequence[str | None] | None
    settings: Mapping[str, Any]


def read_range(
    database: Database,
    name: str,
    start: int | str | None = None,
    end: int | str | None = None,
    *,
    limit: int,
) -> StoredRange:
    """A stream's data between two inclusive bounds: a number is an index, and text a time."""
    with database.read() as connection:
        stream = find(connection, checked_name(name))
        first, last = positions(connection, stream, start, end)
        if last - first >= limit:
            raise LimitError(
                f"The range holds {last - first + 1:,} observations; the limit is {limit:,}. "
                "Narrow it with `start` and `end`."
            )
        cells = store.read(connection, store.between(stream["id"], first, last), ("time", "y", "x"))
    rows = store.as_rows(cells["y"], cells["x"], stream["settings"]["regressors"])
    times = stream["time_form"] and _Labels(cells["time"], stream["time_form"])
    return StoredRange(first, rows.y, rows.x, times, stream["settings"])


def positions(
    connection: Connection,
    stream: Mapping[Any, Any],
    start: int | str | None,
    end: int | str | None,
) -> tuple[int, int]:
    """The first and last stored positions within inclusive bounds, which may be times."""
    beyond = stream["count"] + 1

    def first_from(bound: int | str, step: int) -> int:
        if isinstance(bound, str):
            time = parse_time(bound, like=stream["time_form"])[0] + step
            return store.position_from(connection, stream["id"], time) or beyond
        return min(max(bound + step, stream["first_index"]), beyond)

    first = stream["first_index"] if start is None else first_from(start, 0)
    return first, (beyond if end is None else first_from(end, 1)) - 1
