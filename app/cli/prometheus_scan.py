"""breakline scan, for the series of a Prometheus server."""

from collections.abc import Iterator, Mapping
from contextlib import closing
from typing import Any

import numpy as np

from app.cli.files import Progress, progress_bar
from app.cli.prometheus import nothing_found, period_of
from app.cli.text import warn
from app.collectors.labels import NAME_LABEL, is_named_as_counter
from app.collectors.prometheus.period import Period
from app.collectors.prometheus.server import History, QueryRefused, Server
from app.collectors.rules.rulebook import Rulebook
from app.streams.answers import replay
from app.streams.rows import Rows
from app.streams.titles import METRIC, series_text
from app.tables.times import Times
from breakline.arrays import LARGEST_VALUE
from breakline.errors import InputError


def scan_prometheus(
    address: str, token: str | None, query: str, since: str, step: str, settings: Mapping[str, Any]
) -> tuple[dict[str, dict[str, Any]], dict[str, str]]:
    """The replay of each series that a collector would keep, and why others were not monitored."""
    answers, ignored, period = {}, {}, period_of(since, step)
    with closing(Server(address, token)) as server, progress_bar("Monitoring") as progress:
        for history, transform in _read(server, query, period, progress):
            title = series_text(_renamed(history.labels)) or query
            y = np.where(np.abs(history.y) <= LARGEST_VALUE, history.y, np.nan)
            rows = Rows(y, times=Times(history.times * 1000, "instant"))
            try:
                answers[title] = replay({"transform": transform, **settings}, rows, 0)
            except InputError as error:
                ignored[title] = str(error)
    for title, reason in ignored.items():
        warn(f"{title} was not monitored. {reason}")
    if not answers:
        raise (
            InputError("No series could be monitored.") if ignored else nothing_found(query, since)
        )
    return answers, ignored


def _read(
    server: Server, query: str, period: Period, progress: Progress
) -> Iterator[tuple[History, str]]:
    """Each series, with its transform."""
    try:
        found = server.series(query, period)
    except QueryRefused:
        # An expression has done what it should to its counters.
        yield from ((history, "none") for history in server.evaluate(query, period, progress))
        return
    known = server.counters()
    defaults = Rulebook({}, {k: v for k, v in known.items() if v != is_named_as_counter(k)})
    wanted = [labels for labels in found if not defaults.plan(_renamed(labels)).drop]
    if found and not wanted:
        raise InputError(
            "These series are all buckets or creation times, which are not monitored. Scan a "
            "histogram's _count, or an expression such as histogram_quantile."
        )
    for done, history in enumerate(server.samples(wanted, found, period), start=1):
        yield history, defaults.plan(_renamed(history.labels)).settings.transform
        progress(done / len(wanted))


def _renamed(labels: Mapping[str, str]) -> dict[str, str]:
    """As a stream has them, though the result of an expression may lack a name."""
    names = {NAME_LABEL: METRIC, METRIC: f"exported_{METRIC}"}
    return {METRIC: ""} | {names.get(key, key): value for key, value in labels.items()}
