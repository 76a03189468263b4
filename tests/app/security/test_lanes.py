"""Each kind of request has its own limits, and a full lane holds up no other."""

import asyncio
import json
import os
import socket
import subprocess
import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import pytest

from app.security import keys, lanes
from app.security.lanes import READS, Lane, kind_of
from tests.receiver import ALLOW_LOOPBACK
from tests.servers import wait_until
from tests.stream_calls import CLASSIC, Stream, ok, refused, series

JSON = {"Content-Type": "application/json"}


@pytest.fixture
def backend():
    return "sqlite"


def test_every_route_that_takes_a_file_is_in_a_lane_for_data(client):
    takes_files = {
        kind_of(method.upper(), path)
        for path, operations in client.app.openapi()["paths"].items()
        for method, operation in operations.items()
        if "text/csv" in operation.get("requestBody", {}).get("content", {})
    }
    assert takes_files == {"observations", "analyses", "replays"}
    assert kind_of("PUT", "/v1/streams/observations") == "changes"
    assert kind_of("DELETE", "/v1/streams/a/observations") == "corrections"


def test_each_kind_of_body_is_refused_for_its_bulk(client):
    unknown_keys = json.dumps({"y": [1, 2]} | {f"k{n}": 0 for n in range(11_000)})
    wrong_items = json.dumps({"y": [1, 2], "season": ["x"] * 11_000})
    records = b"[" + b"{}," * 2_100_000 + b"{}]"
    for method, path, body, cause in [
        ("PUT", "/v1/streams/a", unknown_keys, "10,000 values"),
        ("PUT", "/v1/streams/a", b"{}".ljust(600_000), "0.5 MB"),
        ("POST", "/v1/webhooks", wrong_items, "10,000 values"),
        ("POST", "/v1/streams/a/observations", records, "1,000,000"),
        ("POST", "/v1/tables", records, "2,100,000"),
        ("POST", "/v1/diagnose", unknown_keys, "10,000 values"),
        ("POST", "/v1/diagnose", wrong_items, "10,000 values"),
        ("POST", "/v1/diagnose", f'{{"y": [1], "x": {unknown_keys}}}', "10,000 values"),
        ("POST", "/v1/replay", unknown_keys, "10,000 values"),
    ]:
        assert cause in refused(client.request(method, path, content=body, headers=JSON), 413), path


def test_stuck_reads_hold_up_no_other_kind_of_request(client):
    entered, release = [], threading.Event()

    @client.app.get("/v1/stuck")
    def stuck():
        entered.append(1)
        release.wait(120)

    # More than the threads that plain routes share.
    with ThreadPoolExecutor(45) as callers:
        answers = [callers.submit(client.get, "/v1/stuck") for _ in range(45)]
        try:
            wait_until(lambda: len(entered) == READS.turns)
            assert Stream(client, **CLASSIC).post({"y": 1.0})["accepted"] == 1
            assert client.delete("/v1/streams/s").status_code == 204
            assert client.get("/readyz").status_code == 200
            assert len(entered) == READS.turns
        finally:
            release.set()
    assert {answer.result().status_code for answer in answers} == {200}


def test_a_read_that_takes_too_long_gets_503_and_gives_back_its_turn(client, services):
    client.app.state.gate.lanes["reads"] = Lane(replace(READS, turns=1, seconds=0.05), services)
    release = threading.Event()

    @client.app.get("/v1/stuck")
    def stuck():
        release.wait(120)

    assert "within 0.05 seconds" in refused(client.get("/v1/stuck"), 503)
    lane = client.app.state.gate.lanes["reads"]
    lane.kind = READS
    ok(client.get("/v1/jobs"))
    release.set()


def test_large_bodies_take_turns_but_a_slow_reader_keeps_none(services):
    async def run():
        lane, log = Lane(replace(lanes.OBSERVATIONS, large_turns=1), services), []
        may_answer, never = asyncio.Event(), asyncio.Event()

        def request(name, size):
            async def work(send):
                log.append(name)
                await may_answer.wait()
                await send({"type": "http.response.start"})

            return asyncio.create_task(lane.carry(work, size, never.wait, lambda _: never.wait()))

        large = lanes.LARGE_BODY + 1
        tasks = [request("first", large), request("second", large), request("small", 10)]
        await asyncio.sleep(0.01)
        assert log == ["first", "small"]
        may_answer.set()
        await asyncio.sleep(0.01)
        assert log == ["first", "small", "second"]
        assert not any(task.done() for task in tasks)

    asyncio.run(run())


def children(pid):
    listed = subprocess.run(["ps", "-o", "pid=", "--ppid", str(pid)], capture_output=True).stdout
    return set(listed.split())


def test_costly_replays_stop_no_webhook_or_revocation_and_end_with_their_callers(
    start_server, services, receiver
):
    admin = keys.create(services.database, "admin", "admin")[1]
    reader_id, reader = keys.create(services.database, "reader", "read")
    server = start_server(job_niceness=19 - os.nice(0), **ALLOW_LOOPBACK)
    body = json.dumps({"settings": {"lags": 31, "training": 500}, "y": series(250_000)}).encode()
    head = (
        f"POST /v1/replay HTTP/1.1\r\nHost: a\r\nX-API-Key: {reader}\r\nContent-Length: {len(body)}"
    )
    callers = [socket.create_connection(("127.0.0.1", server.port)) for _ in range(6)]
    for caller in callers:
        caller.sendall(head.encode() + b"\r\n\r\n" + body)
    wait_until(lambda: children(server.process.pid))

    with server.client(headers={"X-API-Key": admin}) as client:
        receiver.subscribe(client)
        Stream(client, **CLASSIC).post({"y": series(60, shift_at=40)})
        assert receiver.events(1)[0]["type"] == "alarm.raised"
        keys.revoke(services.database, reader_id)
        wait_until(lambda: client.get("/v1/jobs", headers={"X-API-Key": reader}).status_code == 401)
    assert len(children(server.process.pid)) == 1
    for caller in callers:
        caller.close()
    wait_until(lambda: server.log.read_text().count('"status":499') == 6)
    wait_until(lambda: not children(server.process.pid))
