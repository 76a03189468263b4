"""Takes streams for one writer: by a row lock for a moment, or by a claim for a long write."""

from collections.abc import Collection, Iterable
from typing import NamedTuple

from sqlalchemy import Connection, bindparam, func, select

from app.database import now
from app.database.bulk import as_lists, one_of
from app.errors import Unavailable
from app.records import after
from app.streams.models import streams

#: The seconds that a request waits for a stream that is locked, and for one that is claimed.
LOCK_PATIENCE, CLAIM_PATIENCE = 5.0, 30.0
#: A claim that is not renewed lapses after this long, as its process may be dead or paused.
CLAIM_SECONDS = 10.0

_FIND = select(*streams.c["name", "id", "claimed_until"]).where(one_of(streams.c.name, "names"))
_VERSIONS = _FIND.with_only_columns(streams.c.id, streams.c.version)
# Always waiting in one order rules out deadlocks between replicas.
_LOCK = as_lists(_VERSIONS.order_by(streams.c.name).with_for_update(key_share=True))
_UNCLAIMED = _VERSIONS.where(func.coalesce(streams.c.claimed_until, 0) < bindparam("moment"))
_LOCK_FREE_ONES = as_lists(_UNCLAIMED.with_for_update(key_share=True, skip_locked=True))
_SET = streams.update().where(one_of(streams.c.id, "ids"))


class Busy(Unavailable):
    """Somebody else is writing to these streams."""

    def __init__(self, names: Collection[str], patience: float = LOCK_PATIENCE) -> None:
        super().__init__(
            f"Another request is still writing to stream {min(names)!r}, or a process that holds "
            "it has stalled; retry shortly."
        )
        self.names, self.patience = names, patience


class Locked(NamedTuple):
    #: By id, the versions of the streams that were taken.
    versions: dict[int, int]
    #: By name, how long each of the streams that others hold is worth waiting for.
    busy: dict[str, float]
    absent: list[str]


def lock(connection: Connection, names: list[str], *, wait: bool) -> Locked:
    """Without `wait`, a stream that is locked or claimed is passed over and holds nobody up.

    With it, claims are ignored; the long write then finds a new version, and starts again.
    """
    moment = now()
    found = connection.execute(
        _LOCK if wait else _LOCK_FREE_ONES, {"names": names, "moment": moment}
    )
    versions = dict(zip(*found.one(), strict=True))
    if len(versions) == len(names):
        return Locked(versions, {}, [])
    rows = connection.execute(_FIND, {"names": names}).all()
    busy = {
        name: LOCK_PATIENCE if (until or 0) < moment else CLAIM_PATIENCE
        for name, key, until in rows
        if key not in versions
    }
    return Locked(versions, busy, sorted(set(names).difference(row.name for row in rows)))


def lock_unclaimed(connection: Connection, stream_id: int) -> bool:
    """Waits for a stream's lock. False if the stream is gone, or a long write has claimed it."""
    query = select(streams.c.claimed_until).where(streams.c.id == stream_id)
    row = connection.execute(query.with_for_update(key_share=True)).first()
    return row is not None and (row.claimed_until or 0) < now()


def claim(connection: Connection, ids: Iterable[int]) -> int:
    """Asks other writers to wait, and returns until when. Only versions keep writes correct."""
    until = after(CLAIM_SECONDS)
    connection.execute(_SET.values(claimed_until=until), {"ids": list(ids)})
    return until


def change_claim(connection: Connection, ids: Iterable[int], held: int, until: int | None) -> None:
    """Renews or ends a claim, unless it has lapsed and somebody else has made another."""
    own = _SET.where(streams.c.claimed_until == held)
    connection.execute(own.values(claimed_until=until), {"ids": list(ids)})
