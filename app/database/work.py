"""The kinds of work that use the database. Each has connections and time limits of its own."""

from dataclasses import dataclass
from typing import Literal

Work = Literal[
    "requests",
    "ingest",
    "long_writes",
    "analyses",
    "deliveries",
    "incidents",
    "keys",
    "probes",
    "chores",
    "migration",
]


@dataclass(frozen=True, kw_only=True)
class Limits:
    """Times are in seconds."""

    #: For reading, and as many again for writing. None stands for BREAKLINE_DATABASE_POOL_SIZE.
    connections: int | None
    #: For a whole transaction. It is also how long a paused process keeps its locks.
    transaction: float
    #: For a row that another transaction holds.
    lock: float = 2
    #: For a connection: a free one of the pool, or a new one.
    connect: int = 5


LIMITS: dict[Work, Limits] = {
    "requests": Limits(connections=None, transaction=15),
    # Every stream's observations are in line behind this one connection, so it hardly waits.
    "ingest": Limits(connections=1, transaction=10, lock=0.25),
    "long_writes": Limits(connections=3, transaction=30),
    "analyses": Limits(connections=2, transaction=60, connect=30),
    "deliveries": Limits(connections=3, transaction=10),
    "incidents": Limits(connections=3, transaction=15, lock=5),
    "keys": Limits(connections=1, transaction=5),
    "probes": Limits(connections=2, transaction=2, connect=2),
    "chores": Limits(connections=3, transaction=30, connect=10),
    "migration": Limits(connections=1, transaction=86_400, lock=86_400),
}
