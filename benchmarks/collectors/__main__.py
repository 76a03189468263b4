"""Collecting from a fleet, beside the bare driver, Prometheus's receiver and the first release.

python -m benchmarks.collectors speed [--database postgresql] [--release] [--history 1040]
python -m benchmarks.collectors memory [--streams 20000]
python -m benchmarks.collectors fuzz [--rounds 2000]
"""

import argparse
import sys
import tempfile
import time
from collections import defaultdict
from contextlib import ExitStack
from pathlib import Path

from app.collectors.labels import stream_labels
from app.streams.titles import collected_name
from benchmarks.collectors.bare import bytes_on_disk, twin_of
from benchmarks.collectors.fleet import Fleet
from benchmarks.collectors.sending import JSON, WRITE, Cost, peak_megabytes, send
from benchmarks.service.harness import Backend, open_backend
from benchmarks.service.release import release_folder
from breakline.monitoring.auto.tuning import OPENING
from tests.collector_fuzzing import fuzz
from tests.prometheus import Prometheus
from tests.servers import Breakline, new_postgres_schema

_STREAMS, _NEW_STREAMS = 4_000, 10_000
# The contenders take turns of a few rounds, and a round has one sample for every stream.
_TURNS, _ROUNDS = 8, 6
# Shorter than a span, so that spans and snapshots are left to fall due as they do in service.
_HISTORY_PIECE = 130
_POST = "/v1/observations"


def speed(backend: Backend, history: int, release: bool) -> None:
    costs: defaultdict[str, Cost] = defaultdict(Cost)
    fleet, size = Fleet(_STREAMS), _ROUNDS * _STREAMS
    with ExitStack() as stack:
        server, services = stack.enter_context(backend.service())
        database = services.database
        prometheus = stack.enter_context(Prometheus(backend.folder, {}))
        send(server, [fleet.writes()], 0)
        for _ in range(history // _HISTORY_PIECE):
            send(server, [fleet.writes(_HISTORY_PIECE, 200)], 0, f"{WRITE}?notify=false")
        names = [collected_name(stream_labels(labels.items())) for labels in fleet.labels]
        earlier = release and _earlier_release(stack, backend, names, history)
        bare = stack.enter_context(twin_of(database, backend))
        for turn in range(_TURNS + 1):
            rounds = [fleet.writes() for _ in range(_ROUNDS)]
            costs["remote write"] += send(server, rounds, size)
            costs["Prometheus"] += send(prometheus, rounds, size, "/api/v1/write")
            costs["bare driver"] += bare.repeat(_ROUNDS)
            rounds = [fleet.posts(names) for _ in range(_ROUNDS)]
            costs[_POST] += send(server, rounds, size, _POST, JSON)
            costs["bare driver"] += bare.repeat(_ROUNDS)
            if earlier:
                costs["release"] += send(earlier, rounds, size, _POST, JSON)
            if not turn:
                costs.clear()
        _compare(costs)
        rows = fleet.minute * _STREAMS
        print(f"{bytes_on_disk(database, 'observations') / rows:.0f} bytes a sample on disk")
        print(f"{bytes_on_disk(database, 'snapshots') / _STREAMS:,.0f} bytes of snapshots a stream")
        newcomers = Fleet(_NEW_STREAMS, "new")
        first = send(server, [newcomers.writes()], _NEW_STREAMS)
        share = first.rate / costs["remote write"].rate
        print(f"{_NEW_STREAMS:,} new series: {first}; {share:.2f} of the steady rate", flush=True)
        rounds = [newcomers.writes() for _ in range(OPENING)]
        first += send(server, rounds, OPENING * _NEW_STREAMS)
        share = first.rate / costs["remote write"].rate
        print(f"with their next {OPENING} samples: {first}; {share:.2f} of the steady rate")
        with database.read() as connection:
            query = "SELECT count(*) FROM streams WHERE state = 'training'"
            print(f"{connection.exec_driver_sql(query).scalar():,} streams are still training")


def _compare(costs: dict[str, Cost]) -> None:
    for name, cost in costs.items():
        print(f"{name}: {cost}")
    for ours in ("remote write", _POST):
        print(f"{ours} / bare driver, in rate: {costs[ours].rate / costs['bare driver'].rate:.2f}")
        if "release" in costs:
            print(f"{ours} / release, in CPU: {costs[ours].micros / costs['release'].micros:.2f}")


def _earlier_release(
    stack: ExitStack, backend: Backend, names: list[str], history: int
) -> Breakline:
    """It has no collectors, so its streams have default settings and are fed as JSON."""
    folder = Path(stack.enter_context(tempfile.TemporaryDirectory(dir=backend.folder)))
    program = ("env", f"PYTHONPATH={release_folder()}", sys.executable, "-m", "app.cli")
    url = backend.postgres_url and new_postgres_schema(backend.postgres_url)
    server = stack.enter_context(Breakline(folder, program=program, database_url=url))
    twin = Fleet(len(names))
    with server.client() as client:
        for name, labels in zip(names, twin.labels, strict=True):
            client.put(f"/v1/streams/{name}", json={"labels": labels}).raise_for_status()
    for _ in range(history // _HISTORY_PIECE):
        send(server, [twin.posts(names, _HISTORY_PIECE, 200)], 0, _POST, JSON)
    return server


def memory(backend: Backend, count: int, rounds: int) -> None:
    fleet = Fleet(count)
    with backend.service() as (server, _):
        for _ in range(rounds):
            cost = send(server, [fleet.writes()], count)
        print(f"{count:,} streams after {rounds} rounds: at most {peak_megabytes(server):,.0f} MB")
        print(f"the last round: {cost}")
        with server.client() as client:
            title = client.get("/v1/streams?limit=1").json()["items"][0]["title"]
            for search in ("service=service-7", "team-3 metric_12 service-99", title, "absent"):
                started = time.perf_counter()
                found = client.get("/v1/streams", params={"search": search}).json()["items"]
                print(
                    f"search {search[:40]}: {len(found)} in {time.perf_counter() - started:.2f} s"
                )


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("what", choices=["speed", "memory", "fuzz"])
    parser.add_argument("--database", choices=["sqlite", "postgresql"], default="sqlite")
    parser.add_argument("--release", action="store_true", help="compare with the first release")
    # With less than 1,024, summarising a path would not yet cost what it does in service.
    parser.add_argument("--history", type=int, default=1040, help="samples that each stream has")
    parser.add_argument("--streams", type=int, default=20_000)
    parser.add_argument("--rounds", type=int)
    options = parser.parse_args()
    with open_backend(options.database) as backend:
        if options.what == "speed":
            speed(backend, options.history, options.release)
        elif options.what == "memory":
            memory(backend, options.streams, options.rounds or 16)
        else:
            with backend.service() as (server, _), server.client() as client:
                print(*sorted(fuzz(client, options.rounds or 2000).items()), sep="\n")


if __name__ == "__main__":
    main()
