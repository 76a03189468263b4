"""Creates streams, changes their details and deletes them. None of this needs a monitor."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any, Protocol

import orjson
from sqlalchemy import Connection, func, select

from app.database import AnyRow, Database, now
from app.database.bulk import insert_columns
from app.errors import Conflict
from app.streams import store
from app.streams.models import deleted_streams, observations, streams
from app.streams.names import no_such_stream
from app.streams.notices import Kind, Notice
from app.streams.stream import new_monitor
from app.tables.times import Form
from breakline.monitoring.settings import MonitorSettings

# Deleting more at once would hold up other writers.
_ROWS_PER_TRANSACTION = 20_000


@dataclass(frozen=True)
class Definition:
    settings: MonitorSettings
    labels: Mapping[str, str] = field(default_factory=dict)
    description: str | None = None
    expect_every: float | None = None
    time_form: Form | None = None
    #: What writes its observations, if not its own route.
    fed_by: str | None = None


class NewStreams(Protocol):
    def create(self, connection: Connection, names: Sequence[str]) -> None:
        """Creates all or some of these streams, which a request names and which do not exist."""


def create(connection: Connection, definitions: Mapping[str, Definition]) -> int:
    """Returns how many did not exist. A stream has no snapshot until one is due."""
    if not definitions:
        return 0
    moment, names = now(), sorted(definitions)
    wanted = [definitions[name] for name in names]
    start = {
        "created_at": moment,
        "version": moment,
        "state": "training",
        **dict.fromkeys(("revision", "count", "saved", "summarised"), 0),
        **dict.fromkeys(("first_index", "regime"), 1),
    }
    # Hashing settings is slow, and a fleet shares a few.
    distinct = {id(each.settings): each.settings for each in wanted}
    texts = {key: _stored(settings) for key, settings in distinct.items()}
    columns: dict[str, Any] = {
        "name": names,
        "settings": [texts[id(each.settings)] for each in wanted],
        "labels": [orjson.dumps(dict(each.labels)).decode() for each in wanted],
        "description": [each.description for each in wanted],
        "expect_every": [each.expect_every for each in wanted],
        "declared_form": [each.time_form for each in wanted],
        "fed_by": [each.fed_by for each in wanted],
        **{name: [value] * len(names) for name, value in start.items()},
    }
    return insert_columns(connection, streams, columns, if_absent=True)


@lru_cache(maxsize=32)
def _stored(settings: MonitorSettings) -> str:
    stored = settings.to_dict()
    # Settings that no monitor can have are refused now, rather than at the first observation.
    new_monitor(stored)
    return orjson.dumps(stored).decode()


def check_same(connection: Connection, name: str, wanted: Definition) -> None:
    """Refuses a definition that differs from that of the existing stream in more than details."""
    row = _find(connection, name, lock=False)
    if wanted.fed_by is not None:
        check_feeder(row, wanted.fed_by)
    held, new = MonitorSettings(**row.settings).to_dict(), wanted.settings.to_dict()
    if changed := [f"{k} is {v!r}, not {new[k]!r}" for k, v in held.items() if v != new[k]]:
        raise Conflict(
            f"Stream {name!r} exists with another model: {'; '.join(changed)}. Use another name, "
            f"or change its settings with POST /v1/streams/{name}/retune."
        )


def describe(connection: Connection, name: str, details: Mapping[str, Any]) -> list[Notice]:
    """Replaces any of a stream's `labels`, `description`, `expect_every` and `time_form`."""
    row = _find(connection, name, lock=bool(details))
    values = {"declared_form" if key == "time_form" else key: v for key, v in details.items()}
    if not (values := {key: v for key, v in values.items() if v != getattr(row, key)}):
        return []
    if row.time_form and values.get("declared_form") not in (None, row.time_form):
        raise Conflict(
            f"The stored times of stream {name!r} have the form {row.time_form}. Delete those "
            "observations before declaring another."
        )
    notices, labels = [], values.get("labels", row.labels)
    if "labels" in values:
        notices.append(_notice("stream.relabelled", row, labels, "Its labels have changed."))
    if values.get("expect_every", 1) is None:
        values["silent_since"] = None
        notices.append(_notice("stream.unwatched", row, labels, "Its silence no longer matters."))
    values["version"] = max(row.version + 1, now())
    connection.execute(streams.update().where(streams.c.id == row.id), values)
    return notices


def delete(
    connection: Connection, name: str, fed_by: str | None, tell: Callable[[Notice], None]
) -> None:
    """The observations of a long stream are left to `sweep_deleted`."""
    row = _find(connection, name, lock=True)
    check_feeder(row, fed_by)
    tell(_notice("stream.deleted", row, row.labels, "The stream has been deleted."))
    connection.execute(streams.delete().where(streams.c.id == row.id))
    if _delete_some(connection, row.id) == _ROWS_PER_TRANSACTION:
        connection.execute(deleted_streams.insert(), {"id": row.id})


def sweep_deleted(database: Database) -> Iterator[int]:
    """Deletes a transaction's worth of deleted streams' observations at each step."""
    with database.read() as connection:
        ids = connection.scalars(select(deleted_streams.c.id)).all()
    for stream_id in ids:
        deleted = 1
        while deleted:
            with database.write() as connection:
                if not (deleted := _delete_some(connection, stream_id)):
                    done = deleted_streams.c.id == stream_id
                    connection.execute(deleted_streams.delete().where(done))
            yield deleted


def check_feeder(stream: Any, fed_by: str | None) -> None:
    if stream.fed_by != fed_by:
        if stream.fed_by is None:
            raise Conflict(f"A stream called {stream.name!r} exists already; use another name.")
        raise Conflict(f"Stream {stream.name!r} is fed by {stream.fed_by}; change that instead.")


def _delete_some(connection: Connection, stream_id: int) -> int:
    own = observations.c.stream_id == stream_id
    first = connection.scalar(select(func.min(observations.c.position)).where(own)) or 0
    oldest = store.between(stream_id, first, first + _ROWS_PER_TRANSACTION - 1)
    return connection.execute(observations.delete().where(oldest)).rowcount


def _find(connection: Connection, name: str, *, lock: bool) -> AnyRow:
    query = select(streams).where(streams.c.name == name)
    row = connection.execute(query.with_for_update(key_share=True) if lock else query).first()
    if row is None:
        raise no_such_stream(name)
    return row


def _notice(kind: Kind, row: AnyRow, labels: Mapping[str, str], summary: str) -> Notice:
    data = {"labels": row.labels, "silent_since": row.silent_since}
    return Notice(
        kind=kind, stream_id=row.id, stream=row.name, labels=labels, summary=summary, data=data
    )
