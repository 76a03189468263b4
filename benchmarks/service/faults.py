"""Random kills, pauses and outages under racing clients, who also revise, delete and retune.

    python -m benchmarks.service.faults [FAULTS] [SEED]

It ends by comparing every stream with the library, and every alarm with the receiver's messages.
"""

import itertools
import random
import sys
import tempfile
import threading
import time
from collections import Counter
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from typing import Any

import httpx
import redis

from tests.cluster import own_service, paused
from tests.servers import wait_until
from tests.stream_calls import START, Stream, ok, timed

_MODELS = [{"mode": "auto"}, {"training": 20}, {"mode": "classic", "training": 30, "lags": 1}]
# The long stream's corrections are long writes; the short one's share the writer's commits.
_HISTORY = {"short": 50, "long": 15_000}
_STEP = 5
# Longer than a transaction may last, and than a claim.
_LONG_PAUSE = 12


def _value(row: int) -> float:
    return 100 + random.Random(row).gauss(0, 1) + 30 * (row // 300 % 2)


class Clients:
    """Each sends a request again, to either replica, until it is answered."""

    def __init__(self, replicas: list[httpx.Client], seed: int) -> None:
        self._replicas, self._stop, self._seed = replicas, threading.Event(), seed
        self.answered: Counter[str] = Counter()
        self.streams = {name: Stream(replicas[0], name) for name in (*_HISTORY, "keyed")}
        self.sent = dict(_HISTORY)
        #: By stream and row, the revised value, or None for a deleted row.
        self.corrected: dict[str, dict[int, float | None]] = {name: {} for name in _HISTORY}
        self.keyed: list[float] = []
        for name, size in _HISTORY.items():
            self.streams[name].post(timed([_value(row) for row in range(size)]))
        work: list[tuple[Any, ...]] = [(self._send_keyed, side) for side in (0, 1)]
        work += [(self._send_timed, name, way) for name in _HISTORY for way in (False, True)]
        work += [(self._correct, name) for name in self.streams]
        self._pool = ThreadPoolExecutor(len(work))
        self._running = [self._pool.submit(*each) for each in work]

    def flow(self) -> None:
        """Returns once some more requests have been answered."""
        target = self.answered.total() + 5
        wait_until(lambda: self.answered.total() >= target or self._failure(), 300, "answers")

    def stop(self) -> None:
        self._stop.set()
        for each in self._running:
            each.result()

    def _failure(self) -> list[None]:
        return [each.result() for each in self._running if each.done()]

    def _send_timed(self, name: str, is_across_streams: bool) -> None:
        while not self._stop.wait(0.2):
            rows = range(self.sent[name], self.sent[name] + _STEP)
            body = [{"y": _value(row), "time": START + 60 * row} for row in rows]
            url = f"/v1/streams/{name}/observations"
            if is_across_streams:
                url, body = "/v1/observations", [each | {"stream": name} for each in body]
            self._insist("batches", "POST", f"{url}?on_late=skip", json=body)
            self.sent[name] = max(self.sent[name], rows.stop)

    def _send_keyed(self, side: int) -> None:
        for row in itertools.count(side, 2):
            if self._stop.wait(0.1):
                return
            options = {"json": {"y": _value(row)}, "headers": {"Idempotency-Key": str(row)}}
            self._insist("keyed rows", "POST", "/v1/streams/keyed/observations", **options)
            self.keyed.append(_value(row))

    def _correct(self, name: str) -> None:
        dice, url = random.Random(f"{self._seed} {name}"), f"/v1/streams/{name}"
        while not self._stop.wait(dice.uniform(1, 8 if name == "long" else 3)):
            kind = dice.choice(["revisions", "deletions"] * 2 * (name in _HISTORY) + ["retunes"])
            if kind == "retunes":
                self._insist(kind, "POST", f"{url}/retune", json=dice.choice(_MODELS))
                continue
            # The newest row stays, so that a slow sender's rows count as late.
            row = dice.randrange(self.sent[name] - 4)
            if kind == "revisions":
                body = timed([y := dice.gauss(100, 20)], row)
                self._insist(kind, "POST", f"{url}/observations?on_late=revise", json=body)
                self.corrected[name][row] = y
            else:
                bounds = {"start": START + 60 * row, "end": START + 60 * (row + 2)}
                self._insist(kind, "DELETE", f"{url}/observations", params=bounds)
                self.corrected[name] |= dict.fromkeys(range(row, row + 3))

    def _insist(self, kind: str, method: str, url: str, **options: Any) -> None:
        for _ in range(3000):
            with suppress(httpx.TransportError):
                answer = random.choice(self._replicas).request(method, url, **options)
                if answer.status_code != 503:
                    ok(answer)
                    self.answered[kind] += 1
                    return
            time.sleep(0.1)
        raise RuntimeError("The service never came back.")


def _faults(service: Any, dice: random.Random) -> dict[str, tuple[int, Callable[[], object]]]:
    """By name, each fault's weight and what it does."""

    def while_away(absence: Any) -> None:
        with absence:
            time.sleep(_LONG_PAUSE if dice.random() < 0.025 else dice.uniform(0.05, 0.8))

    def restart(process: Any, wait: bool) -> None:
        process.kill()
        process.start(wait=wait)

    def flush_redis() -> None:
        with redis.Redis.from_url(service.redis.url) as client:
            client.flushall()

    def replica_pid() -> int:
        return dice.choice(service.replicas).process.pid

    return {
        "replica killed": (25, lambda: restart(dice.choice(service.replicas), False)),
        "worker killed": (2, lambda: restart(service.worker, False)),
        "PostgreSQL crashed": (8, lambda: restart(service.postgres, True)),
        "Redis killed": (8, lambda: restart(service.redis, True)),
        "Redis flushed": (5, flush_redis),
        "replica paused": (30, lambda: while_away(paused(replica_pid()))),
        "worker paused": (5, lambda: while_away(paused(service.worker.process.pid))),
        "PostgreSQL frozen": (18, lambda: while_away(service.postgres.frozen())),
        "Redis paused": (7, lambda: while_away(paused(service.redis.process.pid))),
    }


def _revive(service: Any) -> None:
    """A process that starts while the database is away exits, and a supervisor starts it again."""
    for each in (*service.replicas, service.worker):
        if each.process.poll() is not None:
            each.start(wait=False)


def _wait_until_up(service: Any, process: Any) -> None:
    wait_until(lambda: _revive(service) or process.ready(), 300, "a process to start")


def _verify(service: Any, clients: Clients) -> str:
    rows = 0
    for name, stream in clients.streams.items():
        stream.settings = stream.get()["settings"]
        if name == "keyed":
            y, times = stream.get("/path", limit=100_000)["y"], None
            assert sorted(y) == sorted(clients.keyed), "rows were lost or doubled"
        else:
            truth = {row: _value(row) for row in range(clients.sent[name])} | clients.corrected[
                name
            ]
            y = [value for value in truth.values() if value is not None]
            times = [START + 60 * row for row, value in truth.items() if value is not None]
        stream.assert_equals_library(y, time=times)
        rows += len(y)
    raised, query = set(), {"include_retracted": True, "acknowledged": False, "limit": 1000}
    while alarms := ok(service.clients[0].get("/v1/alarms", params=query))["items"]:
        raised |= {alarm["id"] for alarm in alarms}
        query["after"] = alarms[-1]["id"]

    def messages() -> set[tuple[int, str]]:
        found = [(m.json(), m.id) for m in list(service.receiver.messages)]
        return {(body["data"]["id"], key) for body, key in found if body["type"] == "alarm.raised"}

    wait_until(lambda: raised == {alarm for alarm, _ in messages()}, 300, "every alarm to arrive")
    assert len(messages()) == len(raised), "an alarm was sent under two ids"
    return f"{rows:,} rows equal the library's, and {len(raised)} alarms each arrived under one id"


def main(count: int = 200, seed: int = 0) -> None:
    dice, happened = random.Random(seed), Counter[str]()
    with tempfile.TemporaryDirectory() as folder, own_service(Path(folder)) as service:
        clients, faults = Clients(service.clients, seed), _faults(service, dice)
        try:
            while happened.total() < count:
                (name,) = dice.choices(list(faults), [weight for weight, _ in faults.values()])
                # One replica is always working, for clients to turn to.
                if name == "replica killed" and not all(r.ready() for r in service.replicas):
                    continue
                faults[name][1]()
                happened[name] += 1
                _revive(service)
                clients.flow()
                print(f"{happened.total()}: {name}", file=sys.stderr, flush=True)
        finally:
            clients.stop()
        for replica in service.replicas:
            _wait_until_up(service, replica)
        print(dict(happened), dict(clients.answered), _verify(service, clients), sep="\n")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
