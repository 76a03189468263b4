"""Sends prepared requests to a server, and measures what they cost it."""

import http.client
import os
import time
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

from app.collectors.prometheus.messages import HEADERS
from tests.servers import Process

WRITE = "/v1/prometheus/write"
JSON = {"Content-Type": "application/json"}
#: As Prometheus's shards do, each sender has its own series and waits for every answer.
SENDERS = 2


@dataclass
class Cost:
    samples: int = 0
    seconds: float = 0.0
    cpu: float = 0.0

    def __iadd__(self, other: "Cost") -> "Cost":
        return Cost(
            self.samples + other.samples, self.seconds + other.seconds, self.cpu + other.cpu
        )

    @property
    def rate(self) -> float:
        return self.samples / self.seconds

    @property
    def micros(self) -> float:
        return 1e6 * self.cpu / self.samples

    def __str__(self) -> str:
        return f"{self.rate:,.0f} samples/s, {self.micros:.1f} µs of CPU a sample"


def send(
    server: Process,
    rounds: Sequence[Sequence[bytes]],
    samples: int,
    path: str = WRITE,
    headers: Mapping[str, str] = HEADERS,
) -> Cost:
    """Each round has the same series in the same place."""

    def send_share(sender: int) -> None:
        connection = http.client.HTTPConnection("127.0.0.1", server.port, timeout=600)
        for body in (body for bodies in rounds for body in bodies[sender::SENDERS]):
            connection.request("POST", path, body, dict(headers))
            response = connection.getresponse()
            if (answer := response.read()) and response.status >= 300:
                raise RuntimeError(answer.decode())
        connection.close()

    with ThreadPoolExecutor(SENDERS) as pool:
        started, cpu = time.perf_counter(), _cpu(server)
        list(pool.map(send_share, range(SENDERS)))
        return Cost(samples, time.perf_counter() - started, _cpu(server) - cpu)


def peak_megabytes(server: Process) -> float:
    status = Path(f"/proc/{server.process.pid}/status").read_text()
    return int(status.partition("VmHWM:")[2].split()[0]) / 1024


def _cpu(server: Process) -> float:
    fields = Path(f"/proc/{server.process.pid}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")
