"""Requests as Prometheus and OpenTelemetry send them."""

import time

from app.collectors.prometheus import messages
from tests.stream_calls import ok

#: Two days ago, in milliseconds, on a whole minute.
START = (int(time.time()) // 60 - 2 * 1440) * 60_000
MINUTE = 60_000


def series(metric, values, /, *, first=0, step=MINUTE, **labels):
    """A sample each step, from the step numbered `first`."""
    samples = [(START + (first + k) * step, float(y)) for k, y in enumerate(values)]
    return {"__name__": metric, **labels}, samples


def write(client, *written, types=None, **params):
    body = messages.encode(written, types)
    return client.post(
        "/v1/prometheus/write", content=body, headers=messages.HEADERS, params=params
    )


def send(client, *written, **options):
    response = write(client, *written, **options)
    assert response.status_code == 204, response.text


def streams(client, **params):
    """By title."""
    items = ok(client.get("/v1/streams", params={"limit": 1000} | params))["items"]
    return {item["title"]: item for item in items}


def stored(client, title):
    """The observations of the stream with this title."""
    name = streams(client)[title]["name"]
    return ok(client.get(f"/v1/streams/{name}/observations?limit=100000"))["items"]


def values(client, title):
    return [row["y"] for row in stored(client, title)]
