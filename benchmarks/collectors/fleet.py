"""A simulated fleet: half gauges and half counters, with the labels of a Kubernetes cluster."""

import time
from collections.abc import Iterator

import numpy as np
import orjson

from app.collectors.prometheus import messages

BATCH = 2_000
_MINUTE = 60_000


class Fleet:
    """Each series has a sample a minute: noise around a daily cycle. It began two days ago."""

    def __init__(self, size: int, job: str = "fleet") -> None:
        self.labels = [_labels(job, number) for number in range(size)]
        self.minute = 0
        self._start = (int(time.time()) // 60 - 2 * 1440) * _MINUTE
        self._random = np.random.default_rng(0)
        self._totals = np.zeros(size)

    def advance(self, minutes: int) -> tuple[list[int], np.ndarray]:
        """The next times in milliseconds, and the values (series, minutes)."""
        steps = self.minute + np.arange(minutes)
        self.minute += minutes
        noise = self._random.normal(size=(len(self.labels), minutes))
        y = 100 + 10 * np.sin(2 * np.pi * steps / 1440) + 3 * noise
        totals = self._totals[:, None] + np.rint(60 * y).cumsum(axis=1)
        self._totals, y[1::2] = totals[:, -1], totals[1::2]
        return (self._start + steps * _MINUTE).tolist(), y

    def writes(self, minutes: int = 1, series_each: int = BATCH) -> list[bytes]:
        """The bodies of remote write."""
        times, y = self.advance(minutes)
        written = [
            (labels, zip(times, row, strict=True))
            for labels, row in zip(self.labels, y.tolist(), strict=True)
        ]
        return [messages.encode(written[part]) for part in _parts(len(written), series_each)]

    def posts(self, names: list[str], minutes: int = 1, series_each: int = BATCH) -> list[bytes]:
        """The bodies of POST /v1/observations."""
        times, y = self.advance(minutes)
        rows = [
            {"stream": name, "y": value, "time": moment // 1000}
            for name, row in zip(names, y.tolist(), strict=True)
            for moment, value in zip(times, row, strict=True)
        ]
        return [orjson.dumps(rows[part]) for part in _parts(len(rows), series_each * minutes)]


def _parts(count: int, size: int) -> Iterator[slice]:
    return (slice(start, start + size) for start in range(0, count, size))


def _labels(job: str, number: int) -> dict[str, str]:
    pod, metric = divmod(number, 40)
    return {
        "__name__": f"app_metric_{metric}_{'total' if number % 2 else 'bytes'}",
        "cluster": "europe-west-1",
        "instance": f"10.0.{pod // 250}.{pod % 250}:8080",
        "job": job,
        "namespace": f"team-{pod % 7}",
        "pod": f"service-{pod // 5}-7d9f8b6c54-{pod:05x}",
        "service": f"service-{pod // 5}",
    }
