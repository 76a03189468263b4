"""Prometheus metrics. No label holds a name that a user chose, so their number is bounded."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager

from prometheus_client import REGISTRY, CollectorRegistry, Counter, Histogram
from prometheus_client.multiprocess import MultiProcessCollector

_FOLDER_VARIABLE = "PROMETHEUS_MULTIPROC_DIR"

REQUEST_SECONDS = Histogram(
    "breakline_http_request_seconds",
    "Time to answer a request.",
    ["method", "route", "status"],
    buckets=(0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 1, 2.5, 10),
)
OBSERVATIONS = Counter("breakline_observations", "Observations accepted and committed.")
REFUSED_SAMPLES = Counter(
    "breakline_refused_samples", "Samples that collectors refused, by reason.", ["reason"]
)
ALARMS = Counter("breakline_alarms", "Alarms raised.")
DELIVERY_ATTEMPTS = Counter(
    "breakline_delivery_attempts", "Webhook attempts, by the state they led to.", ["outcome"]
)
DELIVERY_LAG = Histogram(
    "breakline_delivery_lag_seconds",
    "Time from queueing a delivery to its acceptance by the receiver.",
    buckets=(0.01, 0.05, 0.25, 1, 5, 30, 300, 3600, 86400),
)
JOB_SECONDS = Histogram(
    "breakline_job_seconds",
    "Time that one run of a job took.",
    ["kind", "outcome"],
    buckets=(1, 5, 15, 60, 300, 1800),
)


@contextmanager
def shared_between_processes() -> Iterator[None]:
    """Processes that start inside this block keep their metrics in files of one folder."""
    with tempfile.TemporaryDirectory(prefix="breakline-metrics-") as folder:
        os.environ[_FOLDER_VARIABLE] = folder
        yield


def process_registry() -> CollectorRegistry:
    """The metrics above, summed over the processes of `breakline serve --workers`."""
    if _FOLDER_VARIABLE not in os.environ:
        return REGISTRY
    registry = CollectorRegistry()
    MultiProcessCollector(registry)
    return registry
