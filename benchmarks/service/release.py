"""Today's ingest beside that of the first release, in turns on the same machine."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from statistics import median

import httpx
import numpy as np

from benchmarks.service import harness, throughput
from benchmarks.service.harness import Backend, Connection, report
from tests.servers import Breakline, new_postgres_schema
from tests.upgrade.recorded import RELEASE

_ROUNDS = 9
_STREAMS, _CLIENTS, _BATCH_ROWS = 256, 64, 16_000
_REPOSITORY = Path(__file__).resolve().parents[2]

#: Sends one round to a port, and returns how many observations that was and the seconds it took.
Load = Callable[[int, int], tuple[float, float]]


def against_release(backend: Backend) -> None:
    compare(backend, {"today": _REPOSITORY, "release": release_folder()})


def release_folder() -> Path:
    """It is kept between runs, with its compiled code."""
    folder = _REPOSITORY / "build" / f"release-{RELEASE}"
    if not (folder / "app").is_dir():
        folder.mkdir(parents=True, exist_ok=True)
        archive = subprocess.check_output(["git", "archive", RELEASE], cwd=_REPOSITORY)
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
    return folder


def compare(backend: Backend, sources: dict[str, Path]) -> None:
    """The first source tree against the second."""
    loads: dict[str, Load] = {
        "single POSTs, 64 connections": _singles,
        "single POSTs, 1 connection": _one_by_one,
        "batches of 1,000, 1 client": partial(_batches, [0]),
        "batches of 1,000, 4 clients": partial(_batches, [1, 2, 3, 4]),
    }
    ours, theirs = sources.values()
    with serving(backend, ours) as left, serving(backend, theirs) as right:
        for what, load in loads.items():
            rounds = [
                [_measure(s, load, turn) for s in (left, right)] for turn in range(_ROUNDS + 1)
            ]
            (rate, cpu), (peer_rate, peer_cpu) = np.median(rounds[1:], axis=0)
            figures = f"{rate:,.0f}/s at {cpu:.1f} µs / {peer_rate:,.0f}/s at {peer_cpu:.1f} µs"
            ratio = median(one[0] / other[0] for one, other in rounds[1:])
            report(f"{what}, {' / '.join(sources)}", figures, ratio, ">= 0.8")


@contextmanager
def serving(backend: Backend, source: Path) -> Iterator[Breakline]:
    """The service from this source tree, with streams that are past their training."""
    with tempfile.TemporaryDirectory(dir=backend.folder) as folder:
        url = backend.postgres_url and new_postgres_schema(backend.postgres_url)
        program = ("env", f"PYTHONPATH={source}", sys.executable, "-m", "app.cli")
        database_url = url or f"sqlite:///{folder}/breakline.db"
        with Breakline(Path(folder), program=program, database_url=database_url) as server:
            with server.client() as client, ThreadPoolExecutor(32) as pool:
                list(pool.map(partial(_create, client), range(-5, _STREAMS)))
            yield server


def _create(client: httpx.Client, number: int) -> None:
    """The streams for batches have negative numbers, and start empty."""
    client.put(f"/v1/streams/s{number}").raise_for_status()
    if number >= 0:
        y = np.random.default_rng(number).normal(size=140 + number % 32).tolist()
        client.post(f"/v1/streams/s{number}/observations", json={"y": y}).raise_for_status()


def _measure(server: Breakline, load: Load, turn: int) -> tuple[float, float]:
    """Observations a second, and the server's own microseconds of processor time for each."""
    before = _processor_seconds(server.process.pid)
    count, seconds = load(server.port, turn)
    return count / seconds, (_processor_seconds(server.process.pid) - before) / count * 1e6


def _processor_seconds(pid: int) -> float:
    fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def _singles(port: int, turn: int) -> tuple[float, float]:
    def send(client: int) -> None:
        connection = Connection(port)
        for number in 4 * [*range(client, _STREAMS, _CLIENTS)]:
            connection.time(harness.observation(f"s{number}"))

    started = time.perf_counter()
    with ThreadPoolExecutor(_CLIENTS) as pool:
        list(pool.map(send, range(_CLIENTS)))
    return 4 * _STREAMS, time.perf_counter() - started


def _one_by_one(port: int, turn: int) -> tuple[float, float]:
    connection = Connection(port)
    return _STREAMS, sum(connection.time(harness.observation(f"s{n}")) for n in range(_STREAMS))


def _batches(clients: list[int], port: int, turn: int) -> tuple[float, float]:
    streams, size = [client - 5 for client in clients], _BATCH_ROWS // len(clients)
    return _BATCH_ROWS, throughput.send(port, streams, turn * size, size, throughput.arrays)
