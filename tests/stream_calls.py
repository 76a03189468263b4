"""Short ways to drive streams over HTTP, and to compare them with the library."""

from dataclasses import replace

import numpy as np

from breakline import Monitor
from breakline.results import to_plain

CLASSIC = {"mode": "classic", "training": 20}
START = 1_700_000_000


def series(n, shift_at=None, seed=0, shift=4.0):
    y = np.random.default_rng(seed).normal(size=n)
    if shift_at is not None:
        y[shift_at - 1 :] += shift
    return y.tolist()


def timed(y, first=0):
    """Columns of values a minute apart."""
    return {"y": list(y), "time": [START + 60 * (first + i) for i in range(len(y))]}


def ok(response, status=200):
    assert response.status_code == status, response.text
    return response.json()


def refused(response, status):
    """The problem's detail."""
    assert response.headers["content-type"] == "application/problem+json"
    return ok(response, status)["detail"]


class Stream:
    def __init__(self, client, name="s", **settings):
        self.client, self.name, self.url = client, name, f"/v1/streams/{name}"
        response = client.put(self.url, json=settings)
        assert response.status_code in (200, 201), response.text
        self.settings = response.json()["settings"]

    def send(self, body, headers=None, **query):
        return self.client.post(
            f"{self.url}/observations", json=body, params=query, headers=headers
        )

    def post(self, body, **query):
        return ok(self.send(body, **query))

    def get(self, part="", **query):
        return ok(self.client.get(self.url + part, params=query))

    def reset(self):
        return ok(self.client.post(f"{self.url}/reset"))

    def delete(self, **query):
        return self.client.delete(f"{self.url}/observations", params=query)

    def retune(self, **settings):
        self.settings = ok(self.client.post(f"{self.url}/retune", json=settings))["settings"]

    def alarms(self, **query):
        return ok(self.client.get("/v1/alarms", params={"stream": self.name, **query}))["items"]

    def events(self):
        events = ok(self.client.get("/v1/events", params={"stream": self.name}))["items"]
        return sorted(event["type"] for event in events)

    def assert_equals_library(self, y, x=None, resets=(), first=1, time=None):
        """The stored path from `first` on, the alarms and the status are those of one pass."""
        monitor, results = Monitor(**self.settings), []
        for start, end in zip([0, *resets], [*resets, None], strict=True):
            part = x and {name: column[start:end] for name, column in x.items()}
            results.append(monitor.update_many(y[start:end], part, time=time and time[start:end]))
            if end is not None:
                monitor.reset()
        paths = [to_plain(replace(result.path, time=None)) for result in results]
        stored = self.get("/path", limit=100_000)
        band = ("expected", "lower", "upper") * (self.settings["mode"] == "auto")
        for name in ("index", "y", "residual", *band):
            assert stored[name] == [v for path in paths for v in path[name]][first - 1 :]
        for name, columns in stored["detectors"].items():
            for part, values in columns.items():
                assert values == [v for p in paths for v in p["detectors"][name][part]][first - 1 :]
        expected = [to_plain(alarm) for result in results for alarm in result.alarms]
        back = {each.alarm_index: each.index for result in results for each in result.recoveries}
        for alarm in expected:
            alarm["recovered_index"] = back.get(alarm["index"])
            del alarm["opening"], alarm["names_zone"], alarm["time"], alarm["break_time"]
        alarms = sorted(self.alarms(limit=1000), key=lambda alarm: alarm["index"])
        assert len(alarms) == len(expected)
        assert all(e.items() <= a.items() for e, a in zip(expected, alarms, strict=True))
        assert to_plain(monitor.status()).items() <= self.get().items()
