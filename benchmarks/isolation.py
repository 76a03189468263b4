"""How long a neighbour waits, and how much memory is used, under the costliest requests.

    python -m benchmarks.isolation [--seconds 15] [--postgresql] [NAME ...]

Each load is repeated by two callers while a bystander posts single observations and raises alarms
on other streams. The server may allocate 2 GB (RLIMIT_DATA). Memory is the peak of the
proportional set sizes of the server and its children, added up.
"""

import argparse
import gzip
import itertools
import resource
import subprocess
import tempfile
import threading
import time
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import httpx
import numpy as np
import orjson

from tests import servers
from tests.receiver import ALLOW_LOOPBACK, Receiver
from tests.stream_calls import CLASSIC, Stream, series

CAP = 2 << 30
LARGEST = (32 << 20) - 1024
COSTLY = {"lags": 31, "training": 500}
_names = (f"stream-{number}" for number in itertools.count())


@dataclass(frozen=True)
class Load:
    method: str
    #: "{new}" stands for a new stream with these `settings`.
    path: str
    body: Callable[[], bytes] = bytes
    settings: dict[str, object] | None = None
    multipart: bool = False


def _noise(rows: int) -> list[float]:
    return np.random.default_rng(0).normal(size=rows).round(3).tolist()


def _json(value: Callable[[], object]) -> Callable[[], bytes]:
    return lambda: orjson.dumps(value())


def _filled(start: bytes, item: bytes, end: bytes, size: int = LARGEST) -> Callable[[], bytes]:
    return lambda: start + b",".join([item] * (size // (len(item) + 1))) + end


def _csv(rows: int, columns: int) -> Callable[[], bytes]:
    def build() -> bytes:
        header = ",".join(["y", *(f"x{n}" for n in range(1, columns))])
        cells = np.random.default_rng(0).integers(10, 99, (rows, columns)).tolist()
        return "\n".join([header, *(",".join(map(str, row)) for row in cells)]).encode()

    return build


def _named(regressors: int) -> list[str]:
    return [f"x{number}" for number in range(regressors)]


def _digits(rows: int, regressors: int) -> dict[str, object]:
    y, *x = np.random.default_rng(0).integers(0, 10, (1 + regressors, rows)).tolist()
    return {"y": y, "x": dict(zip(_named(regressors), x, strict=True))}


def _wide_records() -> list[dict[str, object]]:
    return [{"y": y, "x": dict.fromkeys("abcdefghij", y)} for y in _noise(250_000)]


def _curves() -> dict[str, object]:
    yields = 3 + np.random.default_rng(0).normal(size=(20_000, 30)).cumsum(axis=0) / 100
    return {"maturities": list(range(3, 93, 3)), "yields": yields.round(3).tolist()}


_UNKNOWN_KEYS = _json(lambda: {"y": [1]} | {f"{n:x}": 0 for n in range(2_900_000)})
_OBSERVE = "/v1/streams/{new}/observations"
LOADS = {
    "nothing": None,
    "batch, costly model": Load("POST", _OBSERVE, _json(lambda: {"y": _noise(250_000)}), COSTLY),
    "batch, 32 MB of records": Load(
        "POST", _OBSERVE, _json(_wide_records), {"regressors": list("abcdefghij")}
    ),
    "retune": Load("POST", "/v1/streams/long/retune", _json(lambda: COSTLY)),
    "replay": Load("POST", "/v1/replay", _json(lambda: {"settings": COSTLY, "y": _noise(10**6)})),
    "test, 1M rows": Load("POST", "/v1/tests/ols-cusum", _json(lambda: {"y": _noise(10**6)})),
    "test, 15M values": Load("POST", "/v1/tests/ols-cusum", _json(lambda: _digits(10**6, 14))),
    "batch, 8M values": Load(
        "POST", _OBSERVE, _json(lambda: _digits(250_000, 31)), {"regressors": _named(31)}
    ),
    "table, 32 MB": Load("POST", "/v1/tables?y=y", _csv(2_000_000, 5)),
    "backtest": Load("POST", "/v1/yield-curves/backtest", _json(_curves)),
    "path, 100,000 rows": Load("GET", "/v1/streams/long/path?limit=100000"),
    "observations, 100,000": Load("GET", "/v1/streams/long/observations?limit=100000"),
    "export": Load("GET", "/v1/streams/long/observations?format=csv"),
}
ILLEGAL = {
    "definition, unknown keys": Load("PUT", "/v1/streams/a", _UNKNOWN_KEYS),
    "batch, unknown keys": Load("POST", _OBSERVE, _UNKNOWN_KEYS),
    "batch, tiny records": Load("POST", _OBSERVE, _filled(b"[", b'{"y":1}', b"]")),
    "batch, short strings": Load("POST", _OBSERVE, _filled(b'{"y":[', b'"ab"', b",NaN]}")),
    "batch, short numbers": Load("POST", _OBSERVE, _filled(b'{"y":[', b"-6", b",NaN]}")),
    "replay, short numbers": Load("POST", "/v1/replay", _filled(b'{"y":[', b"-6", b"]}")),
    "test, unknown keys": Load("POST", "/v1/diagnose", _UNKNOWN_KEYS),
    "test, short strings": Load("POST", "/v1/diagnose", _filled(b'{"y":[', b'"ab"', b"]}")),
    "test, too many rows": Load("POST", "/v1/diagnose", _filled(b'{"y":[', b"1", b"]}")),
    "forecast, unknown keys": Load("POST", "/v1/yield-curves/forecast", _UNKNOWN_KEYS),
    "table, packed objects": Load(
        "POST", "/v1/tables", lambda: gzip.compress(_filled(b"[", b"{}", b"]", 99 << 20)())
    ),
    "table, objects in a form": Load("POST", "/v1/tables", _filled(b"[", b"{}", b"]"), None, True),
}


def _repeat(
    server: servers.Breakline, load: Load, body: bytes, until: float, seen: Counter
) -> None:
    with server.client() as client, suppress(httpx.TimeoutException):
        while (left := until - time.monotonic()) > 0:
            path = load.path
            if "{new}" in path:
                path = path.format(new=Stream(client, next(_names), **load.settings or {}).name)
            sent = {"files": {"file": body}} if load.multipart else {"content": body}
            headers = {"Content-Type": "application/json"} if body[:1] in b"[{" else {}
            try:
                answer = client.request(
                    load.method,
                    path,
                    headers=None if load.multipart else headers,
                    timeout=left,
                    **sent,
                )
            except (httpx.WriteError, httpx.ReadError):
                seen["refused early"] += 1
                continue
            seen[answer.status_code] += 1
            if answer.status_code == 202:
                time.sleep(max(0, until - time.monotonic()))
                client.delete(answer.headers["location"])


@contextmanager
def _peak_memory(pid: int) -> Iterator[list[int]]:
    peak, done = [0], threading.Event()

    def kilobytes(process: object) -> int:
        with suppress(OSError, IndexError):
            text = Path(f"/proc/{process}/smaps_rollup").read_text()
            return int(text.split("Pss:")[1].split()[0])
        return 0

    def watch() -> None:
        while not done.wait(0.1):
            listing = subprocess.run(["ps", "-o", "pid=", "--ppid", str(pid)], capture_output=True)
            total = sum(map(kilobytes, [pid, *listing.stdout.decode().split()]))
            peak[0] = max(peak[0], total // 1024)

    threading.Thread(target=watch).start()
    try:
        yield peak
    finally:
        done.set()


def _cap(server: servers.Breakline) -> None:
    resource.prlimit(server.process.pid, resource.RLIMIT_DATA, (CAP, CAP))


def _measure(
    server: servers.Breakline, receiver: Receiver, loads: list[Load], seconds: float
) -> str:
    bodies, seen = [load.body() for load in loads], Counter()
    posts, deliveries = [], []
    with server.client() as client, _peak_memory(server.process.pid) as peak:
        calm = Stream(client, next(_names))
        watched = Stream(client, next(_names), labels={"role": "bystander"}, **CLASSIC)
        watched.post({"y": series(40)})
        until = time.monotonic() + seconds
        callers = [
            threading.Thread(target=_repeat, args=(server, load, body, until, seen))
            for load, body in zip(loads * 2, bodies * 2, strict=True)
        ]
        for caller in callers:
            caller.start()
        for level in itertools.count(1):
            if time.monotonic() > until:
                break
            started = time.perf_counter()
            calm.post({"y": 1.0})
            posts.append(time.perf_counter() - started)
            started, before = time.perf_counter(), len(receiver.messages)
            shifted = np.add(series(40, seed=level), 100 * level).tolist()
            if raised := len(watched.post({"y": shifted})["alarms"]):
                deliveries.append(receiver.wait(before + raised)[before].received_at - started)
            time.sleep(0.1)
        for caller in callers:
            caller.join()
    # A write goes on after its caller has left, and must not count against the next load.
    if any(load.settings or "retune" in load.path for load in loads):
        server.kill()
        _cap(server.start())
    return f"{max(posts):8.2f} {max(deliveries):9.2f} {peak[0]:7,}  {dict(seen) or ''}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help="Only the loads whose name holds one of these.")
    parser.add_argument("--seconds", type=float, default=15)
    parser.add_argument("--postgresql", action="store_true")
    asked = parser.parse_args()
    rounds = {name: [load] if load else [] for name, load in (LOADS | ILLEGAL).items()}
    rounds["all legal at once"] = [load for load in LOADS.values() if load]
    rounds["all illegal at once"] = list(ILLEGAL.values())
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        url = (
            stack.enter_context(servers.temporary_postgres_database()) if asked.postgresql else None
        )
        server = stack.enter_context(
            servers.Breakline(folder, database_url=url, keep_alive_seconds=600, **ALLOW_LOOPBACK)
        )
        _cap(server)
        receiver = stack.enter_context(Receiver())
        with server.client() as client:
            receiver.subscribe(client, labels={"role": "bystander"}, events=["alarm.raised"])
            Stream(client, "long").post({"y": _noise(200_000)})
        print(f"{'Load':26} {'POST, s':>8} {'Alarm, s':>9} {'MB':>7}  Answers to the load")
        for name, loads in rounds.items():
            if not asked.names or any(part in name for part in asked.names):
                print(f"{name:26}", _measure(server, receiver, loads, asked.seconds), flush=True)


if __name__ == "__main__":
    main()
