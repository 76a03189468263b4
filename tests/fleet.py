"""Streams in auto mode that report once a minute, and fail and recover when told to."""

import numpy as np

from tests.stream_calls import ok

START = 1_700_000_000
HISTORY, OUTAGE, RECOVERY = 150, 12, 25


class Fleet:
    def __init__(self, client, start=START, prefix="", **services):
        """Each keyword is a service with its number of streams."""
        self.client, self.time, self.names = client, start, []
        self._random = np.random.default_rng(0)
        for service, count in services.items():
            for number in range(count):
                labels = {"service": service, "zone": "ab"[number % 2], "env": "prod"}
                self.names.append(name := f"{prefix}{service}-{number}")
                ok(client.put(f"/v1/streams/{name}", json={"mode": "auto", "labels": labels}), 201)
        self.run(HISTORY)

    def of(self, service):
        return [name for name in self.names if name.rpartition("-")[0].endswith(service)]

    def records(self, minutes, levels=None):
        """Each stream stands at 100 unless `levels` says otherwise."""
        times = range(self.time, self.time + 60 * minutes, 60)
        self.time = times.stop
        noise = iter(self._random.uniform(-2, 2, minutes * len(self.names)).round(2).tolist())
        return [
            {"stream": name, "time": time, "y": (levels or {}).get(name, 100) + next(noise)}
            for name in self.names
            for time in times
        ]

    def run(self, minutes, levels=None, **query):
        """The alarms."""
        body = self.records(minutes, levels)
        return ok(self.client.post("/v1/observations", json=body, params=query))["alarms"]

    def fail(self, names, level=10, minutes=OUTAGE, **query):
        return self.run(minutes, dict.fromkeys(names, level), **query)

    def recover(self):
        return self.run(RECOVERY)
