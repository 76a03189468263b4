"""Probes, metrics, and what a real server does from start to SIGTERM."""

import json
import socket
import threading
from collections import Counter

import pytest
from prometheus_client.parser import text_string_to_metric_families
from sqlalchemy import create_engine

from app.cli.serve import run_server
from app.config import Settings
from app.observability import routes
from app.security.protocol import MAX_HEADER_BYTES
from tests.receiver import ALLOW_LOOPBACK
from tests.servers import listening, wait_until
from tests.stream_calls import refused

END = b"\r\n\r\n"


@pytest.fixture
def backend():
    return "sqlite"


def samples(client, name):
    families = text_string_to_metric_families(client.get("/metrics").text)
    return [sample for family in families for sample in family.samples if sample.name == name]


def requests_counted(client):
    return Counter(
        {
            (sample.labels["method"], sample.labels["route"], sample.labels["status"]): sample.value
            for sample in samples(client, "breakline_http_request_seconds_count")
            if sample.labels["route"] != "/metrics"
        }
    )


def test_no_label_holds_what_a_caller_chose(client):
    before = requests_counted(client)
    for number in range(3):
        client.get(f"/v1/streams/name{number}")
        client.request(f"VERB{number}", f"/nowhere/{number}")
    assert requests_counted(client) - before == {
        ("GET", "/v1/streams/{name}", "404"): 3,
        ("other", "other", "404"): 3,
    }


@pytest.mark.parametrize("backend", ["sqlite", "postgresql"])
def test_the_backlog_is_read_from_the_database(make_client, receiver, backend):
    client, replica = make_client(**ALLOW_LOOPBACK), make_client()
    webhooks = [f"/v1/webhooks/{receiver.subscribe(client)['id']}" for _ in range(3)]
    for webhook in webhooks:
        client.post(f"{webhook}/test")
    client.patch(webhooks[0], json={"enabled": False})
    assert samples(replica, "breakline_deliveries_pending")[0].value == 2
    assert samples(replica, "breakline_webhooks_disabled")[0].value == 1
    assert samples(replica, "breakline_oldest_pending_delivery_seconds")[0].value > 0
    redis = "up" if backend == "postgresql" else None
    assert replica.get("/readyz").json() == {"status": "ok", "database": "up", "redis": redis}


def test_without_its_database_a_process_is_alive_but_not_ready(client, tmp_path, monkeypatch):
    unreachable = create_engine(f"sqlite:///{tmp_path}/no/such/folder.db")
    for work in ("probes", "chores"):
        monkeypatch.setattr(
            client.app.state.services.database.for_work(work), "engine", unreachable
        )
    assert client.get("/healthz").status_code == 200
    assert client.get("/readyz").status_code == 503
    assert samples(client, "breakline_database_up")[0].value == 0


def test_readiness_answers_in_time_whatever_the_database_does(client, monkeypatch):
    release = threading.Event()
    monkeypatch.setattr(client.app.state.services.database, "check", lambda: release.wait(60))
    monkeypatch.setattr(routes, "READY_SECONDS", 0.02)
    for _ in range(3):
        assert "did not answer within" in refused(client.get("/readyz"), 503)
    release.set()


def test_metrics_are_summed_over_the_processes_of_a_server(start_server):
    server = start_server("serve", "--workers", "2", embedded_worker=False)
    wait_until(lambda: server.log.read_text().count("Application startup complete") == 2, 180)
    served = Counter()
    with server.client(headers={"Connection": "close"}) as client:

        def both_have_served():
            # A request id begins with a mark of its process.
            served[client.get("/v1/jobs").headers["x-request-id"].split("-")[0]] += 1
            return len(served) == 2

        wait_until(both_have_served)
        expected = {("GET", "/v1/jobs", "200"): served.total()}
        wait_until(lambda: requests_counted(client) == expected, 10)


def test_an_idle_connection_is_kept_for_the_time_that_is_set(monkeypatch):
    passed = {}
    monkeypatch.setattr("uvicorn.run", lambda _, **options: passed.update(options))
    run_server("unused", Settings(keep_alive_seconds=620), "127.0.0.1", 0)
    assert passed["timeout_keep_alive"] == 620


def assert_headers_are_bounded(server, client):
    for size, ending, status in [(1, b"", b"400"), (-3, END, b"400"), (-4, END, b"200")]:
        with socket.create_connection(("127.0.0.1", server.port), timeout=60) as connection:
            head = b"GET /healthz HTTP/1.1\r\nHost: a\r\nX: ".ljust(MAX_HEADER_BYTES + size, b"x")
            connection.sendall(head + ending)
            assert connection.recv(12) == b"HTTP/1.1 " + status
    large_body = b"{}".ljust(7 * MAX_HEADER_BYTES)
    headers = {"Content-Type": "application/json"}
    assert client.put("/v1/streams/a", content=large_body, headers=headers).status_code == 201


def test_a_server_bounds_headers_drains_on_sigterm_and_logs_no_secret(
    start_server, make_client, receiver
):
    key = "SECRET-" * 6
    release = threading.Event()
    receiver.answer = lambda message: release.wait(60) and (500, {}, b"echo of SECRET-path")
    server = start_server(admin_key=key, drain_seconds=2, log_level="debug", **ALLOW_LOOPBACK)
    with server.client(headers={"X-API-Key": key, "Connection": "close"}) as client:
        url = f"http://me:SECRET-password@127.0.0.1:{receiver.port}/SECRET-path?t=SECRET-query"
        webhook = receiver.subscribe(client, url=url)
        client.post(f"/v1/webhooks/{webhook['id']}/test")
        client.get(f"/v1/streams?api_key={key}", headers={"X-API-Key": "SECRET-wrong"})
        receiver.wait(1)
        assert_headers_are_bounded(server, client)
        with socket.create_connection(("127.0.0.1", server.port)) as unfinished:
            unfinished.sendall(
                f"PUT /v1/streams/late HTTP/1.1\r\nHost: a\r\nX-API-Key: {key}\r\n"
                "Content-Type: application/json\r\nContent-Length: 2\r\n\r\n{".encode()
            )
            server.process.terminate()
            wait_until(lambda: client.get("/readyz").status_code == 503)
            assert client.get("/v1/streams").status_code == 200
            wait_until(lambda: not listening(server.port))
            unfinished.sendall(b"}")
            assert unfinished.recv(12) == b"HTTP/1.1 201"
    wait_until(lambda: "Waiting for application shutdown" in server.log.read_text())
    release.set()
    server.process.wait(60)

    [delivery] = make_client().get(f"/v1/webhooks/{webhook['id']}/deliveries").json()["items"]
    assert [attempt["status"] for attempt in delivery["attempts"]] == [500]
    log = server.log.read_text()
    assert {"request", "delivery"} <= {json.loads(line)["message"] for line in log.splitlines()}
    assert "SECRET" not in log
    assert webhook["secret"] not in log
