"""How long a POST and an alarm wait while another stream is stuck, or gets costly writes."""

import itertools
import time
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any

import numpy as np
import psycopg

from benchmarks.service import harness
from benchmarks.service.harness import START, Backend, Connection, observation
from tests.cluster import paused
from tests.receiver import ALLOW_LOOPBACK, Receiver
from tests.servers import Breakline

_ROWS = 250_000
_ALARMING_STREAMS = 600
_STUCK_SECONDS, _STUCK_CLIENTS = 10, 32
_HELD = "/v1/streams/held/observations"


def _requests() -> dict[str, tuple[str, str, Any]]:
    noise = np.random.default_rng(0).normal(size=_ROWS)
    jumpy, times = noise + 9 * (np.arange(_ROWS) // 125 % 2), (START + np.arange(_ROWS)).tolist()
    fleet = [
        {"stream": f"fleet{n % 10_000}", "y": y} for n, y in enumerate(noise[:100_000].tolist())
    ]
    long, url = "/v1/streams/long", "/v1/streams/long/observations"
    return {
        "250,000 rows with 2,000 alarms": ("POST", url, {"y": jumpy.tolist(), "time": times}),
        "revising the first of them": ("POST", f"{url}?on_late=revise", {"y": 1, "time": START}),
        "deleting the first of them": ("DELETE", f"{url}?until=1", None),
        "retuning them to auto mode": ("POST", f"{long}/retune", {"mode": "auto"}),
        "deleting their stream": ("DELETE", long, None),
        "20,000 rows to 31 lags": (
            "POST",
            "/v1/streams/lags/observations",
            {"y": noise[:20_000].tolist()},
        ),
        "100,000 rows to 10,000 streams": ("POST", "/v1/observations", fleet),
    }


def costliest_writes(backend: Backend) -> None:
    names = [f"s{number}" for number in range(_ALARMING_STREAMS)]
    with (
        backend.service() as (server, services),
        server.client() as client,
        Receiver() as receiver,
        ThreadPoolExecutor(1) as pool,
    ):
        harness.seed(services, names, 300)
        harness.seed(services, [f"fleet{number}" for number in range(10_000)], 0)
        client.put("/v1/streams/long").raise_for_status()
        client.put("/v1/streams/lags", json={"lags": 31}).raise_for_status()
        receiver.subscribe(client, streams=["s[0-9]*"], events=["alarm.raised"])
        fresh = itertools.cycle(names)
        for what, (method, url, body) in _requests().items():
            started = time.perf_counter()
            request = pool.submit(client.request, method, url, json=body, timeout=3600)
            waits = _neighbours(request, server.port, receiver, fresh)
            request.result().raise_for_status()
            _report(f"{what} ({time.perf_counter() - started:.1f} s)", *waits)


def stuck_stream(backend: Backend) -> None:
    """Clients keep writing to a stream that a session, or a paused replica, holds."""
    if not backend.postgres_url:
        return  # SQLite has no row locks, and one process.
    names = [f"s{number}" for number in range(_ALARMING_STREAMS // 2)]
    with (
        backend.service() as (server, services),
        server.client() as client,
        Receiver() as receiver,
        ThreadPoolExecutor(_STUCK_CLIENTS + 1) as pool,
    ):
        url = services.database.url.set(drivername="postgresql").render_as_string(False)
        harness.seed(services, [*names, "held"], 300)
        receiver.subscribe(client, streams=["s[0-9]*"], events=["alarm.raised"])
        fresh = itertools.cycle(names)

        def measure(what: str, clients: int) -> None:
            stuck = [pool.submit(client.post, _HELD, json={"y": 0}) for _ in range(clients)]
            period = pool.submit(time.sleep, _STUCK_SECONDS)
            _report(what, *_neighbours(period, server.port, receiver, fresh))
            if any(request.result().status_code != 503 for request in stuck):
                raise RuntimeError("The stream was not held.")

        measure("nothing held", 0)
        with psycopg.connect(url) as session:
            session.execute("SELECT 1 FROM streams WHERE name = 'held' FOR UPDATE")
            measure("a row locked", _STUCK_CLIENTS)
        with (
            Breakline(backend.folder, database_url=url, **ALLOW_LOOPBACK) as replica,
            _paused_inside_a_write(replica, url),
        ):
            measure("a replica paused inside a write", _STUCK_CLIENTS)


@contextmanager
def _paused_inside_a_write(replica: Breakline, url: str) -> Iterator[None]:
    waiting = "SELECT pid FROM pg_locks WHERE NOT granted AND relation = 'observations'::regclass"
    with replica.client() as client, ThreadPoolExecutor(1) as pool, psycopg.connect(url) as session:
        while True:
            # The replica has locked the stream by the time that it waits for this table.
            session.execute("LOCK observations IN SHARE MODE")
            sent = pool.submit(client.post, _HELD, json={"y": 0})
            while not (sent.done() or session.execute(waiting).fetchall()):
                time.sleep(0.005)
            with paused(replica.process.pid):
                is_inside = session.execute(waiting).fetchall()
                session.commit()
                if is_inside:
                    yield
                    return


def _report(what: str, posts: list[float], alarms: list[float]) -> None:
    print(
        f"  {what}: the slowest of {len(posts)} POSTs took {max(posts):.2f} s, and the slowest of "
        f"{len(alarms)} alarms {max(alarms):.2f} s",
        flush=True,
    )


def _neighbours(
    request: Future[Any], port: int, receiver: Receiver, names: Iterator[str]
) -> tuple[list[float], list[float]]:
    """The seconds of each POST, and from each POST that raised an alarm to its arrival."""
    posts, raised_at, connection = [], [], Connection(port)
    known, name = len(receiver.messages), next(names)
    while not (request.done() and raised_at):
        sent_at = time.perf_counter()
        posts.append(connection.time(observation(name, shift=9)))
        if b"break_index" in connection.body:
            raised_at.append(sent_at)
            name = next(names)
        time.sleep(0.05)
    arrivals = receiver.wait(known + len(raised_at))[known:]
    return posts, [m.received_at - at for m, at in zip(arrivals, raised_at, strict=True)]
