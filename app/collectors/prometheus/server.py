"""Reads history from a Prometheus server, or from anything else that has its HTTP API."""

import re
import time
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import httpx
import numpy as np
import orjson

from app.collectors.labels import NAME_LABEL
from app.collectors.prometheus.period import PAGE_STEPS, Period
from app.http_client import open_client
from app.streams.titles import quoted
from breakline.arrays import Floats, Integers
from breakline.errors import BreaklineError, InputError

# These keep an answer to a few megabytes, and a query to a moderate length.
_POINTS_A_PAGE, _SERIES_A_PAGE = 200_000, 50
_PAUSES = (1, 4, 15)
_PASSING = (429, 502, 503, 504)
_PLAIN_NAME = re.compile(r"[A-Za-z_]\w*", re.ASCII)

Labels = dict[str, str]
_Key = frozenset[tuple[str, str]]


class History(NamedTuple):
    labels: Labels
    #: Milliseconds since 1970, rising.
    times: Integers
    y: Floats


class QueryRefused(InputError):
    """The server understood the request, and says that it is wrong."""


class Server:
    """A user name and password may be part of `url`."""

    def __init__(self, url: str, token: str | None = None) -> None:
        bad_url = "Give the address of Prometheus, such as http://127.0.0.1:9090."
        self._client, self.name = open_client(url, token, bad_url, "token")
        self._has_answered = False

    def close(self) -> None:
        self._client.close()

    def configuration(self) -> str | None:
        """Its prometheus.yml, which other servers with this API do not have."""
        found = self._optional("status/config").get("yaml")
        return found if isinstance(found, str) else None

    def counters(self) -> dict[str, bool]:
        """By metric, whether it is a counter or a gauge, as far as the server knows."""
        found = self._optional("metadata")
        types = {name: {each.get("type") for each in known} for name, known in found.items()}
        return {
            name: "gauge" not in kinds
            for name, kinds in types.items()
            if kinds & {"counter", "gauge"}
        }

    def series(self, selector: str, period: Period) -> list[Labels]:
        """Raises `QueryRefused` for an expression that is more than a selector."""
        return self._ask("series", {"match[]": selector} | period.bounds())

    def samples(
        self, series: Sequence[Labels], among: Sequence[Labels], period: Period
    ) -> Iterator[History]:
        """For each of `series`, the latest sample at each step, with the time of its scrape.

        The step's own time would bend a counter's rate, and would repeat a sample over a gap.
        """
        by_metric: defaultdict[str, list[Labels]] = defaultdict(list)
        names: defaultdict[str, set[str]] = defaultdict(set)
        for labels in series:
            by_metric[labels.get(NAME_LABEL, "")].append(labels)
        for labels in among:
            names[labels.get(NAME_LABEL, "")].update(labels)
        size = min(_SERIES_A_PAGE, _POINTS_A_PAGE // min(period.steps, PAGE_STEPS))
        # A metric at a time, because `or` and `timestamp` ignore the metric's name.
        for metric, members in by_metric.items():
            for start in range(0, len(members), size):
                group = members[start : start + size]
                selectors = [_selector(labels, names[metric]) for labels in group]
                values = self._range(" or ".join(selectors), period)
                scraped = self._range(" or ".join(f"timestamp({s})" for s in selectors), period)
                for labels in group:
                    nameless = frozenset(labels.items()) - {(NAME_LABEL, metric)}
                    yield _scrapes(
                        labels, values.get(frozenset(labels.items())), scraped.get(nameless)
                    )

    def evaluate(
        self, query: str, period: Period, progress: Callable[[float], None]
    ) -> list[History]:
        """Any expression, at each step."""
        found = self._range(query, period, progress)
        return [
            History(dict(key), _millis(points[:, 0]), points[:, 1]) for key, points in found.items()
        ]

    def _range(
        self, query: str, period: Period, progress: Callable[[float], None] = lambda share: None
    ) -> dict[_Key, Floats]:
        """By labels, (n, 2): the step's time in seconds, and the value."""
        parts: defaultdict[_Key, list[Floats]] = defaultdict(list)
        pages = list(period.pages())
        for done, page in enumerate(pages, start=1):
            form = {"query": query, "step": f"{page.step / 1000:.3f}"} | page.bounds()
            for item in self._ask("query_range", form)["result"]:
                # A native histogram has no `values`.
                if points := item.get("values"):
                    parts[frozenset(item["metric"].items())].append(np.array(points, np.float64))
            progress(done / len(pages))
        return {key: np.concatenate(points) for key, points in parts.items()}

    def _optional(self, path: str) -> dict[str, Any]:
        try:
            found = self._ask(path)
        except BreaklineError:
            return {}
        return found if isinstance(found, dict) else {}

    def _ask(self, path: str, form: Mapping[str, str] | None = None) -> Any:
        response = self._send("POST" if form else "GET", f"api/v1/{path}", form)
        if response.status_code in (401, 403):
            raise BreaklineError(
                f"{self.name} answered {response.status_code}. Put a user name and password in "
                "its address, or set PROMETHEUS_TOKEN."
            )
        try:
            answer = orjson.loads(response.content)
            if answer["status"] == "success":
                return answer["data"]
            kind = QueryRefused if answer["errorType"] == "bad_data" else BreaklineError
            raise kind(f"Prometheus says: {answer['error']:.500}")
        except (orjson.JSONDecodeError, KeyError, TypeError):
            raise BreaklineError(
                f"{self.name} answered {response.status_code}, and not as Prometheus does. Give "
                "its address without /api/v1 or /graph."
            ) from None

    def _send(self, method: str, path: str, form: Mapping[str, str] | None) -> httpx.Response:
        pauses = list(_PAUSES)
        while True:
            try:
                response = self._client.request(method, path, data=form)
            except httpx.RequestError as error:
                if not (pauses and self._has_answered):
                    raise BreaklineError(
                        f"Cannot reach {self.name} ({error or 'no answer'})."
                    ) from None
            else:
                self._has_answered = True
                if not pauses or response.status_code not in _PASSING:
                    return response
            time.sleep(pauses.pop(0))


def _selector(labels: Labels, names: set[str]) -> str:
    """Matches these labels, and the absence of the other names."""
    pairs = (
        f"{name if _PLAIN_NAME.fullmatch(name) else quoted(name)}={quoted(labels.get(name, ''))}"
        for name in sorted(names)
    )
    return f"{{{','.join(pairs)}}}"


def _scrapes(labels: Labels, values: Floats | None, scraped: Floats | None) -> History:
    if values is None or scraped is None:
        return History(labels, np.empty(0, np.int64), np.empty(0))
    _, of_values, of_times = np.intersect1d(values[:, 0], scraped[:, 0], return_indices=True)
    times, firsts = np.unique(_millis(scraped[of_times, 1]), return_index=True)
    return History(labels, times, values[of_values[firsts], 1])


def _millis(seconds: Floats) -> Integers:
    return np.rint(seconds * 1000).astype(np.int64)
