import math
import struct
import time
from collections import Counter

import cramjam
import numpy as np
import pytest

from app.collectors import batch, protobuf
from app.collectors.prometheus import messages
from app.security.scopes import needed_scope
from app.streams.ingest import apply, lock
from app.streams.titles import collected_name
from breakline import Monitor
from breakline.monitoring.auto.engine import AutoEngine
from tests.collecting import MINUTE, START, send, series, stored, streams, values, write
from tests.stream_calls import ok

STALE = struct.unpack(">d", bytes.fromhex("7ff0000000000002"))[0]
on_sqlite = pytest.mark.parametrize("backend", ["sqlite"])


def post(client, plain, **headers):
    body = bytes(cramjam.snappy.compress_raw(plain))
    return client.post("/v1/prometheus/write", content=body, headers=messages.HEADERS | headers)


def test_a_stream_keeps_its_name_from_release_to_release():
    labels = {"metric": "http_requests_total", "job": "api"}
    assert collected_name(labels) == "http_requests_total:7d7c2aa0bc7312da7d4a"


def test_new_series_become_auto_streams_and_counters_get_a_rate(client):
    send(
        client,
        series("http_requests_total", [1, 2], job="api", prometheus_replica="a"),
        series("queue_depth", [7], metric="own", empty=""),
        series("latency_bucket", [1], le="0.5"),
        series("http_requests_created", [1.7e9], job="api"),
        series("leaky_bucket", [3]),
    )
    found = streams(client)
    assert {title: s["settings"]["transform"] for title, s in found.items()} == {
        'http_requests_total{job="api"}': "rate",
        'queue_depth{exported_metric="own"}': "none",
        "leaky_bucket": "rate",
    }
    counter = found['http_requests_total{job="api"}']
    assert counter["labels"] == {"metric": "http_requests_total", "job": "api"}
    assert (counter["settings"]["mode"], counter["count"]) == ("auto", 2)


def test_one_sample_a_minute_is_kept_whichever_replica_gets_it(make_client):
    clients = make_client(), make_client()
    for k in range(14):
        send(clients[k % 3 == 0], series("load", [k], first=k, step=15_000))
    send(clients[0], series("load", range(14, 22), first=14, step=15_000))
    assert values(clients[0], "load") == [0, 4, 8, 12, 16, 20]
    send(clients[1], series("load", range(18, 120), first=18, step=15_000))
    assert values(clients[0], "load") == list(range(0, 120, 4))


@on_sqlite
def test_a_scrape_that_comes_a_little_early_is_kept(client):
    send(client, ({"__name__": "load"}, [(START + k * MINUTE - 40 * (k % 2), k) for k in range(5)]))
    assert values(client, "load") == [0, 1, 2, 3, 4]


def test_retried_late_and_duplicate_samples_change_nothing(make_client):
    client = make_client()
    send(client, series("load", [1, 2, 3]))
    for sender in (client, make_client()):
        send(sender, series("load", [1, 2, 3]))
        send(sender, series("load", [9], first=1), series("load", [9], first=-5))
    send(client, series("load", [4], first=3), series("load", [8], first=3))
    assert values(client, "load") == [1, 2, 3, 4]


@on_sqlite
def test_stale_markers_and_values_that_are_no_numbers_are_skipped(client):
    send(client, series("load", [1, STALE, math.nan, math.inf, 1.8e308, 0]), series("x", [STALE]))
    assert values(client, "load") == [1, 0]
    assert list(streams(client)) == ["load"]


@on_sqlite
def test_a_bad_series_is_named_and_loses_no_other(client):
    cases = [
        (({"job": "api"}, [(START, 1)]), "no metric name"),
        (series("m", [1], job="a\0b"), "NUL"),
        (series("m", [1], job="x" * 4097), "4,096 characters"),
        (series("m", [1], **{f"l{k}": "x" for k in range(128)}), "limit is 128"),
        (series("m", [1], **{f"l{k}": "x" * 4000 for k in range(9)}), "in all"),
        (({"__name__": "m"}, [(int(time.time() + 86_400) * 1000, 1)]), "check the clocks"),
        (({"__name__": "m"}, [(-(2**63), 1)]), "has no time"),
        (series("m_total", [-1]), "m_total: y"),
    ]
    for k, (bad, cause) in enumerate(cases):
        response = write(client, series("before", [k], first=k), bad, series("after", [k], first=k))
        assert response.status_code == 400
        assert cause in response.json()["detail"]
    assert values(client, "before") == values(client, "after") == list(range(len(cases)))


def test_a_series_as_wide_as_those_of_kube_state_metrics_is_taken_and_found(client):
    labels = {f"label_app_kubernetes_io_{k}_{'n' * 60}": "v" * 63 for k in range(90)}
    send(client, series("kube_pod_annotations", [1], note='é "quoted"\n' * 200, **labels))
    assert len(streams(client, label="=".join(labels.popitem()))) == 1


@on_sqlite
def test_labels_that_break_the_protocol_are_refused_and_unsorted_ones_are_not(client):
    def request(*pairs):
        message = messages.WriteRequest()
        labels = [b"\n%c%b\x12%c%b" % (len(k), k, len(v), v) for k, v in pairs]
        message.timeseries.add(labels=labels).samples.add(timestamp=START, value=1)
        return post(client, message.SerializeToString())

    name = (b"__name__", b"m")
    assert "twice" in request(name, (b"a", b"1"), (b"a", b"2")).json()["detail"]
    assert "UTF-8" in request(name, (b"a", b"\xff")).json()["detail"]
    assert request((b"b", b"2"), name, (b"a", b"1")).status_code == 204
    assert request(name, (b"a", b"1"), (b"b", b"2")).status_code == 204
    assert list(streams(client)) == ['m{a="1",b="2"}']


@on_sqlite
def test_a_request_that_begins_as_json_does_is_not_taken_for_json(client):
    deep = series("m", [1], v="[" * 83)
    assert bytes(cramjam.snappy.decompress_raw(messages.encode([deep]))).startswith(b"\n{")
    send(client, deep)


@on_sqlite
def test_other_versions_and_encodings_are_refused_by_status(client):
    second = "application/x-protobuf;proto=io.prometheus.write.v2.Request"
    first = "application/x-protobuf; proto=prometheus.WriteRequest"
    assert post(client, b"", **{"Content-Type": second}).status_code == 415
    assert post(client, b"", **{messages.VERSION_HEADER: "2.0.0"}).status_code == 415
    assert post(client, b"", **{"Content-Type": "application/json"}).status_code == 415
    assert post(client, b"", **{"Content-Encoding": "zstd"}).status_code == 415
    assert post(client, b"", **{"Content-Type": first}).status_code == 204
    assert post(client, b"\x0a\xff").status_code == 400
    framed = bytes(cramjam.snappy.compress(b"abc"))
    refusal = client.post("/v1/prometheus/write", content=framed, headers=messages.HEADERS)
    assert "block format" in refusal.json()["detail"]


@on_sqlite
def test_requests_past_a_limit_are_refused_whole(client):
    claims_4_gb = b"\xff\xff\xff\xff\x0f" + bytes(10)
    bomb = client.post("/v1/prometheus/write", content=claims_4_gb, headers=messages.HEADERS)
    refusals = [
        (bomb, "32 MB"),
        (post(client, b"\x0a\x00" * (batch.MAX_SERIES + 1)), "100,000 series"),
        (post(client, b"\x0a\x00" * (protobuf.MAX_PARTS + 1)), "messages and strings"),
        (write(client, series("m", np.ones(batch.MAX_SAMPLES + 1), step=1)), "250,000 samples"),
    ]
    for response, cause in refusals:
        assert response.status_code == 413
        assert cause in response.json()["detail"]
    assert not streams(client)


def test_past_the_cap_new_series_are_counted_and_refused_while_the_others_go_on(make_client):
    client = make_client(max_streams=2)
    ok(client.put("/v1/streams/by-hand"), 201)
    for k in range(2):
        response = write(client, *(series(name, [k], first=k) for name in "abcd"))
        assert response.status_code == 400
        assert response.json()["detail"].startswith("2 samples were refused")
    assert {t: s["count"] for t, s in streams(client).items()} == {"a": 2, "b": 2, "by-hand": 0}
    client.app.state.collector.refresh()
    shown = ok(client.get("/v1/collectors"))
    (refusal,) = shown["refusals"]
    assert (shown["streams"], refusal["reason"], refusal["samples"]) == (2, "max_streams", 4)
    assert "BREAKLINE_MAX_STREAMS" in refusal["detail"]
    assert 'breakline_refused_samples_total{reason="max_streams"}' in client.get("/metrics").text

    client.delete(f"/v1/streams/{streams(client)['a']['name']}")
    send(client, series("c", [5], first=2))
    assert values(client, "c") == [5]


@on_sqlite
def test_a_busy_stream_asks_for_a_retry_which_then_loses_nothing(client):
    send(client, series("busy", [1]), series("free", [1]))
    database = client.app.state.services.database
    with database.write() as connection:
        ids = lock.lock(connection, [streams(client)["busy"]["name"]], wait=True).versions
        until = lock.claim(connection, ids)
    second = series("busy", [2], first=1), series("free", [2], first=1)
    assert write(client, *second).status_code == 503
    with database.write() as connection:
        lock.change_claim(connection, ids, until, None)
    send(client, *second)
    assert values(client, "busy") == values(client, "free") == [1, 2]


@on_sqlite
def test_both_routes_need_a_write_key(make_client):
    client = make_client(admin_key="k" * 32)
    assert write(client, series("m", [1])).status_code == 401
    assert client.post("/v1/metrics", json={}).status_code == 401
    assert {needed_scope("POST", p) for p in ("/v1/prometheus/write", "/v1/metrics")} == {"write"}


def test_history_goes_before_and_between_stored_samples_and_tells_nobody(client):
    y = np.r_[100 + np.random.default_rng(0).normal(size=300), np.full(100, 5.0)]
    send(client, series("load", y[200:210], first=200), series("load", y[398:], first=398))
    for _ in range(2):
        send(client, series("load", np.repeat(y, 2), step=30_000), notify=False)
    assert values(client, "load") == y.tolist()
    (alarm,) = ok(client.get("/v1/alarms"))["items"]
    assert (alarm["title"], alarm["break_index"], alarm["acknowledged"]) == ("load", 301, True)
    assert ok(client.get("/v1/events"))["items"] == []
    send(client, series("load", [5], first=400))
    assert len(stored(client, "load")) == 401


@on_sqlite
def test_history_that_one_monitor_refuses_loses_no_other_and_spoils_nothing(client):
    send(client, series("a_total", [50], first=9))
    response = write(client, series("a_total", [1, -1]), series("b", [1, 2]), notify=False)
    assert response.status_code == 400
    assert (values(client, "a_total"), values(client, "b")) == ([50], [1, 2])


def test_a_fleet_stores_what_the_library_finds_though_one_monitor_fails(make_client, monkeypatch):
    client, count = make_client(), 40
    y = 100 + np.random.default_rng(0).normal(size=(count, 60))
    y[:, 40:] = y[:, 40:] / 10
    for first in range(0, 60, 4):
        # The later requests prove too slow midway, and are done again as long writes.
        monkeypatch.setattr(apply, "_SECONDS_AN_EVENT", first > 30)
        send(client, *(series(f"m{k}", y[k, first:][:4], first=first) for k in range(count)))
    wanted = Monitor(mode="auto").update_many(y[7], time=(START + MINUTE * np.arange(60)) / 1000)
    found = streams(make_client())
    path = ok(client.get(f"/v1/streams/{found['m7']['name']}/path"))
    assert path["expected"] == wanted.path.expected.tolist()
    assert {(s["count"], s["state"], s["open_alarms"]) for s in found.values()} == {
        (60, "alarmed", 1)
    }

    monkeypatch.undo()
    handle, failures = AutoEngine.handle, [ZeroDivisionError()]

    def fail_once(engine, events):
        if failures:
            raise failures.pop()
        return handle(engine, events)

    monkeypatch.setattr(AutoEngine, "handle", fail_once)
    for first in range(60, 75, 5):
        send(client, *(series(f"m{k}", y[k, :5], first=first) for k in range(count)))
    found = streams(make_client()).values()
    assert {s["count"] for s in found} == {75}
    assert sum(s["training_seen"] > 0 and s["regime_start"] > 60 for s in found) >= 1
    assert not failures


def test_a_large_fleet_has_its_own_heads_stored_though_most_are_alike(client):
    send(client, series("m300", [1, 2]))
    send(client, *(series(f"m{k}", [k], first=2) for k in range(600)))
    with client.app.state.services.database.read() as connection:
        query = "SELECT count, state, distance, time_form, regime FROM streams"
        heads = Counter(map(tuple, connection.exec_driver_sql(query)))
    rest = ("training", None, "instant", 1)
    assert heads == {(1, *rest): 599, (3, *rest): 1}
