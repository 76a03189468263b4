"""How long one request, or one alarm, takes."""

import time
from statistics import median

import numpy as np

from benchmarks.service import harness
from benchmarks.service.harness import Backend, Connection, observation, report
from tests.receiver import Receiver
from tests.servers import wait_until

_ALARMS = 40


def _posts(port: int, count: int = 300) -> list[float]:
    connection = Connection(port)
    return [connection.time(observation("steady")) for _ in range(count)]


def alarms(backend: Backend) -> None:
    """From just before the POST that crosses the boundary to the webhook's arrival."""
    names = [f"s{number}" for number in range(_ALARMS)]
    with backend.service() as (server, services), server.client() as client, Receiver() as receiver:
        harness.seed(services, ["steady", *names], 300)
        receiver.subscribe(client, streams=["s[0-9]*"])
        _posts(server.port)
        delays, idle = [], []
        for number, name in enumerate(names):
            idle += _posts(server.port, 20)
            connection = Connection(server.port)
            while b"break_index" not in connection.body:
                request, sent_at = observation(name, shift=3), time.perf_counter()
                connection.time(request)
            delays.append(receiver.wait(number + 1)[number].received_at - sent_at)
    figures = f"{median(delays) * 1e3:.2f} ms / {median(idle) * 1e3:.2f} ms"
    report("alarm at the receiver / idle POST", figures, median(delays) / median(idle), "<= 10")


def analysis(backend: Backend) -> None:
    body = {"y": np.random.default_rng(3).normal(size=5000).tolist(), "points": 2, "bootstrap": 999}
    with backend.service() as (server, services), server.client() as client:
        harness.seed(services, ["steady"], 300)
        _posts(server.port)
        idle, busy = [], []
        for _ in range(3):
            idle += _posts(server.port, 1000)
            job = client.post("/v1/tests/strict-stationarity", json=body).headers["location"]
            wait_until(lambda job=job: client.get(job).json()["progress"])
            busy += _posts(server.port, 1000)
            if client.get(job).json()["state"] != "running":
                raise RuntimeError("The analysis ended too soon to be in the way.")
            client.post(f"{job}/cancel")
            time.sleep(2)
    for name, share, target in (("median", 50, "<= 2"), ("95th percentile", 95, "")):
        during, alone = np.percentile(busy, share), np.percentile(idle, share)
        figures = f"{during * 1e3:.2f} ms / {alone * 1e3:.2f} ms"
        report(f"POST during an analysis / idle POST, {name}", figures, during / alone, target)
