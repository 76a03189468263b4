"""Whether a request costs more on a long stream, or among many streams."""

import itertools
import re
from collections.abc import Callable, Iterator
from pathlib import Path
from statistics import median

from app.services import Services
from app.streams import models
from benchmarks.service import harness
from benchmarks.service.harness import Backend, Connection, encode, observation, report

Requests = tuple[int, Iterator[bytes]]

_SEEDED = 140


def _compare(what: str, large: Requests, small: Requests, count: int = 1000) -> None:
    """Takes turns, so that both sides see the same machine."""
    sides = [(Connection(port), requests) for port, requests in (large, small)]
    timed = [[c.time(next(requests)) for c, requests in sides] for _ in range(count)]
    more, fewer = map(median, zip(*timed, strict=True))
    report(what, f"{more * 1e3:.2f} ms / {fewer * 1e3:.2f} ms", more / fewer, "<= 1.5")


def _poll(name: str, count: int) -> bytes:
    return encode(f"/v1/streams/{name}/path?after={count - 100}&limit=100")


def long_stream(backend: Backend) -> None:
    with backend.service() as (server, services):
        harness.seed(services, ["long"], *[50_000] * 20)
        harness.seed(services, ["short"], 1_000)
        sizes = (("long", 1_000_000), ("short", 1_000))
        polls = [(server.port, itertools.repeat(_poll(*size))) for size in sizes]
        posts = [(server.port, map(observation, itertools.repeat(name))) for name, _ in sizes]
        _compare("path poll, 10^6 / 10^3 observations", *polls)
        _compare("POST, 10^6 / 10^3 observations", *posts, count=300)
        connection, opening = (
            Connection(server.port),
            encode("/v1/streams/long/path?max_points=1500"),
        )
        seconds = median(connection.time(opening) for _ in range(9))
        print(
            f"  10^6 observations thinned: {seconds * 1e3:.0f} ms, {len(connection.body):,} bytes"
        )


def many_streams(backend: Backend) -> None:
    with backend.service() as (many, crowded), backend.service() as (few, sparse):
        for services in (crowded, sparse):
            for part in range(32):
                names = [f"s{number}" for number in range(part, 1000, 32)]
                harness.seed(services, names, _SEEDED - part - 1, part + 1)
        _multiply(crowded, 100)
        sizes = ((many.port, 100_000), (few.port, 1_000))
        # Long enough to fill the cache of monitors, so that memory is at its peak.
        rates = [harness.wrk(port, streams, 15) for port, streams in sizes]

        def in_turn(request: Callable[[str], bytes]) -> list[Requests]:
            def requests(streams: int) -> Iterator[bytes]:
                return (request(f"s{n * 7919 % streams}") for n in itertools.count())

            return [(port, requests(streams)) for port, streams in sizes]

        _compare("path poll, 100,000 / 1,000 streams", *in_turn(lambda name: _poll(name, _SEEDED)))
        _compare("POST, 100,000 / 1,000 streams", *in_turn(observation))
        figures = f"{rates[1]:,.0f}/s / {rates[0]:,.0f}/s"
        report("64 connections, 1,000 / 100,000 streams", figures, rates[1] / rates[0])
        status = Path(f"/proc/{many.process.pid}/status").read_text()
        peak = int(re.findall(r"VmHWM:\s*(\d+)", status)[0]) * 1024 / 1e9
        report("peak memory with 100,000 streams", "GB", peak, "<= 1")


def _multiply(services: Services, times: int) -> None:
    """Copies the 1,000 streams in SQL, which is far quicker than sending them."""
    for copy in range(1000, 1000 * times, 1000):
        with services.database.write() as connection:
            for table in (models.streams, models.snapshots, models.observations):
                key = "id" if table is models.streams else "stream_id"
                changed = {key: f"{key} + {copy}", "name": f"'s' || (id - 1 + {copy})"}
                names = table.c.keys()
                values = ", ".join(changed.get(name, f'"{name}"') for name in names)
                columns = ", ".join(f'"{name}"' for name in names)
                connection.exec_driver_sql(
                    f"INSERT INTO {table.name} ({columns}) "
                    f"SELECT {values} FROM {table.name} WHERE {key} <= 1000"
                )
    if not services.database.is_sqlite:
        # What autovacuum would long since have done to a database that grew to this size.
        with services.database.engine.connect() as connection:
            connection.exec_driver_sql("VACUUM ANALYZE")
            connection.exec_driver_sql("CHECKPOINT")
