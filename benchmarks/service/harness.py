"""Servers, seeded streams and clients for the service's benchmarks."""

import re
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import orjson

from app.config import Settings
from app.services import Services, open_services
from app.streams.editor import editing
from app.streams.rows import Rows
from app.tables.times import Times
from breakline import MonitorSettings
from tests.cluster import own_postgres, own_redis
from tests.receiver import ALLOW_LOOPBACK
from tests.servers import Breakline, Process, free_port, new_postgres_schema

#: Seeded observations are a second apart from this Unix time on.
START = 1_000_000_000

# Few enough to stay within a transaction's time limit on a busy machine.
_STREAMS_A_TRANSACTION = 10
_WRK_SCRIPT = Path(__file__).with_name("observations.lua")


@dataclass(frozen=True)
class Backend:
    folder: Path
    postgres_url: str | None
    redis_url: str | None

    @contextmanager
    def service(self) -> Iterator[tuple[Breakline, Services]]:
        """`breakline serve` with default settings on empty storage, and a way into that storage."""
        with tempfile.TemporaryDirectory(dir=self.folder) as folder:
            url = self.postgres_url and new_postgres_schema(self.postgres_url)
            storage = {"database_url": url or f"sqlite:///{folder}/breakline.db"}
            cache = {"redis_url": self.redis_url, "redis_prefix": Path(folder).name}
            with (
                open_services(Settings(**storage)) as services,
                Breakline(Path(folder), **storage, **cache, **ALLOW_LOOPBACK) as server,
            ):
                yield server, services


@contextmanager
def open_backend(name: str) -> Iterator[Backend]:
    """`sqlite`, `postgresql` or `postgresql+redis`, on servers started for the purpose."""
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        postgres = "postgresql" in name and stack.enter_context(own_postgres(folder / "pg.log"))
        redis = "redis" in name and stack.enter_context(own_redis(folder / "redis.log"))
        yield Backend(folder, postgres.url if postgres else None, redis.url if redis else None)


def do_nothing_server(folder: Path) -> Process:
    port = free_port()
    command = [sys.executable, "-m", "uvicorn", "benchmarks.service.do_nothing:app"]
    return Process([*command, "--port", str(port), "--no-access-log"], folder / "peer.log", port)


def seed(services: Services, names: Sequence[str], *batches: int) -> None:
    """Streams with default settings that have received batches of noise of these sizes."""
    random, count = np.random.default_rng(0), 0
    for size in batches:
        times = Times((START + count + np.arange(size)) * 1_000_000, "instant")
        for start in range(0, len(names), _STREAMS_A_TRANSACTION):
            with editing(services) as editor:
                for name in names[start : start + _STREAMS_A_TRANSACTION]:
                    if not count:
                        editor.create(name, MonitorSettings())
                    editor.append(name, Rows(random.normal(size=size), times=times))
        count += size


def wrk(port: int, streams: int, seconds: int) -> float:
    """Single observations a second from 64 connections, to streams s0, s1, …."""
    options = ["-t1", "-c64", f"-d{seconds}s", "--timeout", "30s", "-s", str(_WRK_SCRIPT)]
    arguments = [f"http://127.0.0.1:{port}", "--", str(streams), f"{time.time():.3f}"]
    report = subprocess.check_output(["wrk", *options, *arguments], text=True)
    if "Non-2xx" in report or "Socket errors" in report:
        raise RuntimeError(report)
    return float(re.findall(r"Requests/sec:\s*([\d.]+)", report)[0])


def encode(path: str, body: object = None) -> bytes:
    """A GET, or a POST of this body."""
    data = b"" if body is None else orjson.dumps(body, option=orjson.OPT_SERIALIZE_NUMPY)
    head = f"{'POST' if data else 'GET'} {path} HTTP/1.1\r\nHost: 127.0.0.1\r\n"
    head += f"Content-Type: application/json\r\nContent-Length: {len(data)}\r\n\r\n"
    return head.encode() + data


class Connection:
    """A client that adds next to nothing to what it times, unlike a full HTTP library."""

    def __init__(self, port: int) -> None:
        self._socket = socket.create_connection(("127.0.0.1", port))
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.body = b""

    def time(self, request: bytes) -> float:
        """The seconds until the whole answer, which must be a 200, is in `body`."""
        started = time.perf_counter()
        self._socket.sendall(request)
        head, _, body = self._socket.recv(1 << 20).partition(b"\r\n\r\n")
        length = int(re.findall(rb"content-length: (\d+)", head)[0])
        while len(body) < length:
            body += self._socket.recv(1 << 20)
        seconds, self.body = time.perf_counter() - started, body
        if not head.startswith(b"HTTP/1.1 200"):
            raise RuntimeError(body.decode())
        return seconds


_NOISE = np.random.default_rng(1)


def observation(name: str, shift: float = 0.0) -> bytes:
    body = {"y": _NOISE.normal(shift), "time": time.time()}
    return encode(f"/v1/streams/{name}/observations", body)


def report(what: str, figures: str, ratio: float, target: str = "") -> None:
    """`target` is such as ">= 0.4"."""
    verdict = ""
    if target:
        sign, bound = target.split()
        met = ratio >= float(bound) if sign == ">=" else ratio <= float(bound)
        verdict = f" (target {target}: {'met' if met else 'MISSED'})"
    print(f"  {what}: {figures} = {ratio:.2f}{verdict}", flush=True)
