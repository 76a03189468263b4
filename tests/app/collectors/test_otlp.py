import gzip

import orjson
import pytest
from google.protobuf import json_format
from opentelemetry.proto.collector.metrics.v1 import metrics_service_pb2 as service

from app.collectors.otlp_failures import Status
from tests.collecting import START, streams, values
from tests.stream_calls import ok

DELTA, CUMULATIVE = 1, 2
PROTOBUF = {"Content-Type": "application/x-protobuf"}


@pytest.fixture
def backend():
    return "sqlite"


def attributes(pairs):
    return [{"key": key, "value": {"stringValue": value}} for key, value in pairs.items()]


def point(minute, since=None, **fields):
    def nanos(minutes):
        return str(START * 10**6 + round(minutes * 60e9))

    start = {} if since is None else {"startTimeUnixNano": nanos(since)}
    return {"timeUnixNano": nanos(minute), **start, **fields}


def metric(name, shape, *points, **fields):
    return {"name": name, shape: {"dataPoints": list(points), **fields}}


def request(*metrics, resource=None):
    group = {"resource": {"attributes": attributes(resource or {})}}
    return {"resourceMetrics": [group | {"scopeMetrics": [{"metrics": list(metrics)}]}]}


def export(client, *metrics, **options):
    assert ok(client.post("/v1/metrics", json=request(*metrics, **options))) == {}


def as_protobuf(document):
    message = json_format.ParseDict(document, service.ExportMetricsServiceRequest())
    return message.SerializeToString()


def test_json_protobuf_and_gzip_feed_the_same_stream(client):
    typed = [
        {"key": "code", "value": {"intValue": "200"}},
        {"key": "ok", "value": {"boolValue": True}},
    ]
    documents = [
        request(
            metric("queue.depth", "gauge", point(k, asInt=str(k), attributes=typed)),
            resource={"service.name": "shop", "service.version": f"1.{k}", "os.type": "linux"},
        )
        for k in range(3)
    ]
    exemplar = {"traceId": "5B8EFFF798038103D269B633813FC60C", "spanId": "EEE19B7EC3C1B174"}
    first = documents[0]["resourceMetrics"][0]["scopeMetrics"][0]["metrics"][0]
    first["gauge"]["dataPoints"][0] |= {"exemplars": [exemplar], "fromTheFuture": 1}
    ok(client.post("/v1/metrics", json=documents[0]))
    plain = client.post("/v1/metrics", content=as_protobuf(documents[1]), headers=PROTOBUF)
    assert (plain.status_code, plain.content) == (200, b"")
    assert plain.headers["content-type"] == "application/x-protobuf"
    zipped = gzip.compress(as_protobuf(documents[2]))
    client.post("/v1/metrics", content=zipped, headers=PROTOBUF | {"Content-Encoding": "gzip"})
    assert values(client, 'queue.depth{code="200",ok="true",service.name="shop"}') == [0, 1, 2]


def test_sums_are_counters_levels_or_rates(client):
    def total(name, temporality, is_monotonic, *points):
        return metric(
            name, "sum", *points, aggregationTemporality=temporality, isMonotonic=is_monotonic
        )

    export(
        client,
        total("sent", CUMULATIVE, True, point(1, 0, asInt="60"), point(2, 0, asInt="180")),
        total("open_count", CUMULATIVE, False, point(1, 0, asDouble=-4)),
        total("paid", DELTA, True, point(1, 0, asInt="60"), point(3, 1, asInt="60")),
        total("startless", DELTA, True, point(1, asInt="5"), point(2, 2, asInt="30")),
    )
    found = {t: (s["settings"]["transform"], values(client, t)) for t, s in streams(client).items()}
    assert found == {
        "sent": ("rate", [60, 180]),
        "open_count": ("none", [-4]),
        "paid": ("none", [1, 0.5]),
        "startless": ("none", [0.5]),
    }


@pytest.mark.parametrize("shape", ["histogram", "exponentialHistogram", "summary"])
def test_a_cumulative_histogram_gives_a_count_and_the_mean_of_each_minute(client, shape):
    fields = {} if shape == "summary" else {"aggregationTemporality": CUMULATIVE}
    # Minute, start, count, sum. The second is too soon, the fourth idle, the fifth a restart.
    steps = [(1, 0, 10, 20), (1.5, 0, 15, 90), (2, 0, 20, 100), (3, 0, 20, 100), (4, 3.5, 30, 30)]
    for minute, since, count, total in [*steps[:3], *steps[1:]]:
        export(client, metric("t", shape, point(minute, since, count=count, sum=total), **fields))
    assert values(client, "t_mean") == [2, 8, 1]
    assert values(client, "t_count") == [10, 20, 20, 30]
    assert streams(client)["t_count"]["settings"]["transform"] == "rate"


def test_the_mean_of_a_long_past_is_not_taken_for_that_of_a_minute(client):
    points = point(600, 0, count=1000, sum=1000), point(601, 0, count=1010, sum=1050)
    export(client, metric("t", "histogram", *points, aggregationTemporality=CUMULATIVE))
    assert values(client, "t_mean") == [5]


def test_a_delta_histogram_gives_a_rate_and_a_mean(client):
    points = point(1, 0, count=120, sum=30), point(2, 1, count=0, sum=0), point(3, 2, count=60)
    export(client, metric("t", "histogram", *points, aggregationTemporality=DELTA))
    assert (values(client, "t_count"), values(client, "t_mean")) == ([2, 0, 1], [0.25])


def test_a_partial_success_counts_the_points_that_were_refused(make_client):
    client = make_client(max_streams=1)
    document = request(
        metric("good", "gauge", point(0, asDouble=1), point(1, asDouble=2, flags=1)),
        metric("", "gauge", point(0, asDouble=1)),
        metric("timeless", "gauge", {"asDouble": 1}),
        metric("surplus", "gauge", point(0, asDouble=1)),
    )
    partial = ok(client.post("/v1/metrics", json=document))["partialSuccess"]
    assert partial["rejectedDataPoints"] == "3"
    assert "BREAKLINE_MAX_STREAMS" in partial["errorMessage"]
    binary = client.post("/v1/metrics", content=as_protobuf(document), headers=PROTOBUF)
    answer = service.ExportMetricsServiceResponse.FromString(binary.content)
    assert answer.partial_success.rejected_data_points == 3
    assert values(client, "good") == [1]


def test_a_large_resource_is_not_copied_to_series_without_end(client):
    metrics = [metric(f"m{k}", "gauge", point(0, asDouble=1)) for k in range(300)]
    document = request(*metrics, resource={"note": "x" * 250_000})
    assert "64 MB" in ok(client.post("/v1/metrics", json=document), 413)["message"]


def test_a_failure_is_a_status_message_in_the_encoding_of_the_request(client):
    binary = client.post("/v1/metrics", content=b"\x0a\xff", headers=PROTOBUF)
    assert binary.status_code == 400
    assert "not an OTLP request" in Status.FromString(binary.content).message
    text = client.post("/v1/metrics", json={"resourceMetrics": 3})
    assert (text.status_code, text.headers["content-type"]) == (400, "application/json")
    assert "resourceMetrics" in text.json()["message"]
    other = client.post("/v1/metrics", content=orjson.dumps({}), headers={"Content-Type": "a/b"})
    assert other.status_code == 415


def test_so_is_a_refusal_that_comes_before_the_route(make_client):
    client = make_client(admin_key="k" * 32, max_body_mb=1)
    unknown = client.post("/v1/metrics", content=b"", headers=PROTOBUF)
    assert (unknown.status_code, unknown.headers["www-authenticate"][:6]) == (401, "Bearer")
    assert "needs an API key" in Status.FromString(unknown.content).message
    large = client.post("/v1/metrics", json={"": " " * 2**20}, headers={"X-API-Key": "k" * 32})
    assert (large.status_code, large.headers["content-type"]) == (413, "application/json")
    assert "limit of 1 MB" in large.json()["message"]
