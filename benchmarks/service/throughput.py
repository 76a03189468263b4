"""How many observations a second one process takes."""

import itertools
import sqlite3
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from statistics import median
from typing import Any

import numpy as np
import psycopg

from app.services import Services
from app.streams.answers import BAND
from app.streams.models import observations
from app.tables.times import format_times
from benchmarks.service import harness
from benchmarks.service.harness import START, Backend, Connection, encode, report

_ROUNDS = 5
_BATCH, _BATCHES_A_ROUND = 1_000, 32
_UNUSED = ("radical", "radical_threshold", "x", *BAND)
_COLUMNS = [column.name for column in observations.c if column.name not in _UNUSED]


def singles(backend: Backend) -> None:
    with backend.service() as (server, services), harness.do_nothing_server(backend.folder) as peer:
        # Staggered, as real streams are, so that their snapshots do not all fall due at once.
        for part in range(32):
            harness.seed(services, [f"s{n}" for n in range(part, 1000, 32)], 300, part + 1)
        harness.wrk(server.port, 1000, 2)
        rounds = [
            (harness.wrk(server.port, 1000, 3), harness.wrk(peer.port, 1000, 2))
            for _ in range(_ROUNDS)
        ]
    ours, theirs = map(median, zip(*rounds, strict=True))
    target = ">= 0.25" if backend.postgres_url else ">= 0.4"
    report(
        "single POSTs / do-nothing route", f"{ours:,.0f}/s / {theirs:,.0f}/s", ours / theirs, target
    )


def arrays(y: Any, seconds: Any) -> Any:
    return {"y": y, "time": seconds}


def _objects(y: Any, seconds: Any) -> Any:
    times = format_times(seconds * 1_000_000)
    return [{"y": value, "time": time} for value, time in zip(y.tolist(), times, strict=True)]


def batches(backend: Backend) -> None:
    """The service writes on one connection, and so does the bare driver, with a commit a batch."""
    shapes = {"arrays, Unix times": arrays, "objects, ISO times": _objects}
    ids = itertools.count(1)
    with backend.service() as (server, services), _bare_driver(services) as insert:
        # PostgreSQL adds to the very end of an index more cheaply; this gives that to neither side.
        insert([(10**9, 1, 1, 1, *[0.0] * 6)])
        for clients, label in itertools.product((1, 4), shapes):
            streams = list(itertools.islice(ids, clients))
            harness.seed(services, [f"s{stream}" for stream in streams], _BATCH)
            rounds, size = [], _BATCH * _BATCHES_A_ROUND // clients
            for first in range(_BATCH, _BATCH + (_ROUNDS + 1) * size, size):
                ours = send(server.port, streams, first, size, shapes[label])
                rows = [row for stream in streams for row in _stored(services, stream, first)]
                theirs = sum(insert(rows[i : i + _BATCH]) for i in range(0, len(rows), _BATCH))
                rounds.append((len(rows) / ours, len(rows) / theirs))
            ours, theirs = map(median, zip(*rounds[1:], strict=True))
            figures = f"{ours:,.0f} rows/s / {theirs:,.0f} rows/s"
            what = f"batches from {clients} client(s) ({label}) / bare driver"
            report(what, figures, ours / theirs, ">= 0.5")


def send(port: int, streams: list[int], first: int, size: int, shape: Callable[..., Any]) -> float:
    """The seconds that a client for each stream takes, waiting for every answer."""
    random = np.random.default_rng([first, *map(abs, streams)])
    seconds = (START + first + np.arange(size)).reshape(-1, _BATCH)
    requests = [
        [
            encode(f"/v1/streams/s{s}/observations", shape(random.normal(size=_BATCH), t))
            for t in seconds
        ]
        for s in streams
    ]
    with ThreadPoolExecutor(len(streams)) as pool:
        started = time.perf_counter()
        list(pool.map(lambda own: sum(map(Connection(port).time, own)), requests))
        return time.perf_counter() - started


def _stored(services: Services, stream_id: int, after: int) -> list[tuple[Any, ...]]:
    """The rows that the service wrote, under a stream id of their own."""
    query = f"SELECT {', '.join(_COLUMNS)} FROM observations WHERE stream_id = {stream_id}"
    with services.database.read() as connection:
        rows = connection.exec_driver_sql(f"{query} AND position > {after} ORDER BY position")
        return [(1000 + stream_id, *row[1:]) for row in rows]


@contextmanager
def _bare_driver(services: Services) -> Iterator[Callable[[list[Any]], float]]:
    """Times `executemany`, or a binary COPY, and a durable commit into the same table."""
    url, target = services.database.url, f"observations ({', '.join(_COLUMNS)})"
    connection: Any
    if services.database.is_sqlite:
        connection = sqlite3.connect(url.database)
        connection.execute("PRAGMA synchronous = FULL")
    else:
        connection = psycopg.connect(url.set(drivername="postgresql").render_as_string(False))

    def insert(rows: list[Any]) -> float:
        started = time.perf_counter()
        if services.database.is_sqlite:
            connection.executemany(f"INSERT INTO {target} VALUES ({','.join('?' * 10)})", rows)
        else:
            with connection.cursor().copy(f"COPY {target} FROM STDIN (FORMAT BINARY)") as copy:
                copy.set_types(["int8"] * 4 + ["float8"] * 6)
                for row in rows:
                    copy.write_row(row)
        connection.commit()
        return time.perf_counter() - started

    with closing(connection):
        yield insert
