"""Damages good requests at random, and sends them to both collectors."""

import copy
import random
from collections import Counter

import cramjam
import orjson
from google.protobuf import json_format
from opentelemetry.proto.collector.metrics.v1.metrics_service_pb2 import ExportMetricsServiceRequest

from app.collectors.prometheus import messages
from tests.collecting import START, series

_PROTOBUF = {"Content-Type": "application/x-protobuf"}
_ODD_VALUES = (
    *(None, True, -1, 0, 1e308, 2**63, 0.5, "", "NaN", "-Infinity", "1e999", str(2**64 - 1)),
    *("\0", "é" * 5000, "metric", "__name__", [], [None], [[]], {}, {"values": [{}]}),
)


def _otlp(minute, value):
    nested = {"kvlistValue": {"values": [{"key": "k", "value": {"bytesValue": "AAE="}}]}}
    attributes = [
        {"key": "code", "value": {"intValue": "200"}},
        {"key": "list", "value": {"arrayValue": {"values": [nested, {"doubleValue": 0.5}]}}},
    ]
    end = (START + minute * 60_000) * 10**6
    point = {
        "startTimeUnixNano": str(end - 10**10),
        "timeUnixNano": str(end),
        "attributes": attributes,
    }
    number, spread = point | {"asDouble": value}, point | {"count": str(minute), "sum": value}
    metrics = [
        {"name": "g", "gauge": {"dataPoints": [number]}},
        {"name": "q", "summary": {"dataPoints": [spread]}},
    ]
    for kind in (1, 2):
        fields = {"aggregationTemporality": kind}
        metrics.append({"name": "s", "sum": {"dataPoints": [number], "isMonotonic": True} | fields})
        metrics.append({"name": "h", "histogram": {"dataPoints": [spread]} | fields})
    resource = {"attributes": [{"key": "service.name", "value": {"stringValue": "shop"}}]}
    document = {"resourceMetrics": [{"resource": resource, "scopeMetrics": [{"metrics": metrics}]}]}
    return orjson.loads(orjson.dumps(document))


def _damage_bytes(chance, data):
    data = bytearray(data)
    for _ in range(chance.choice((1, 1, 1, 2, 8))):
        at, width = chance.randrange(len(data) + 1), chance.choice((1, 1, 1, 2, 8))
        removed = chance.choice((width, width, width, 0, 3))
        data[at : at + removed] = chance.choice(
            (chance.randbytes(width), bytes(width), b"\xff" * width)
        )
    return bytes(data)


def _damage_json(chance, document):
    places, waiting = [], [document]
    while waiting:
        node = waiting.pop()
        for key in range(len(node)) if isinstance(node, list) else node:
            places.append((node, key))
            waiting += [node[key]] if isinstance(node[key], list | dict) else []
    for node, key in chance.sample(places, chance.choice((1, 1, 3))):
        node[key] = copy.deepcopy(chance.choice(_ODD_VALUES))
    return orjson.dumps(document)


def fuzz(client, rounds, seed=0):
    """How often each route gave each status."""
    chance, statuses = random.Random(seed), Counter()
    for minute in range(rounds):
        value = chance.random()
        written = [
            series(name, [value, 2], first=2 * minute, job="api") for name in ("a", "b_total")
        ]
        packed = messages.encode(written, {"a": False})
        plain = _damage_bytes(chance, bytes(cramjam.snappy.decompress_raw(packed)))
        message = json_format.ParseDict(_otlp(minute, value), ExportMetricsServiceRequest())
        for path, headers, body in (
            ("prometheus/write", messages.HEADERS, _damage_bytes(chance, packed)),
            ("prometheus/write", messages.HEADERS, bytes(cramjam.snappy.compress_raw(plain))),
            ("metrics", _PROTOBUF, _damage_bytes(chance, message.SerializeToString())),
            (
                "metrics",
                {"Content-Type": "application/json"},
                _damage_json(chance, _otlp(minute, value)),
            ),
        ):
            query = {"notify": chance.random() < 0.8}
            response = client.post(f"/v1/{path}", content=body, headers=headers, params=query)
            assert response.status_code < 500, (path, body, response.text)
            statuses[path, response.status_code] += 1
    return statuses
