from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import httpx
import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy.signal import lfilter

from app.streams.editor import Editor
from breakline.yields.frozen import FrozenFactors
from tests.receiver import ALLOW_LOOPBACK, Receiver
from tests.servers import wait_until
from tests.yield_panels import LOADINGS, MATURITIES, ROOTS, SHOCKS, body, months, simulate
from workers.delivery import deliver_webhooks

PANEL = "/v1/yield-panels/us"
CURVES = f"{PANEL}/curves"
MONITORED = {"monitor": {"training": 40}}
STREAMS = ("us.level", "us.slope", "us.curvature")


def post(client, yields, rows=slice(None), **query):
    response = client.post(CURVES, json=body(yields, rows), params=query)
    assert response.status_code == 200, response.text
    return response.json()


def assert_in_step(client, yields):
    """The streams hold exactly the scores that these curves give when taken all at once."""
    expected = FrozenFactors.train(MATURITIES, yields[:40], 3).scores(MATURITIES, yields)
    assert client.get(PANEL).json()["count"] == len(yields)
    for stream, scores in zip(STREAMS, expected.T, strict=True):
        path = client.get(f"/v1/streams/{stream}/path").json()
        assert path["time"] == months(len(yields))
        assert_array_equal(path["y"], scores)


def test_a_break_in_the_slope_reaches_a_webhook_once(make_client):
    client = make_client(background=[deliver_webhooks], **ALLOW_LOOPBACK)
    yields = simulate(np.random.default_rng(0), 260)
    # From curve 201 on, the slope's autoregression has an intercept of five innovations.
    drift = lfilter([5 * SHOCKS[1]], [1, -ROOTS[1]], np.arange(260) >= 200)
    yields += np.outer(drift, LOADINGS[:, 1])
    with Receiver() as receiver:
        receiver.subscribe(client, labels={"panel": "us", "factor": "slope"})
        client.put(PANEL, json={"monitor": {"on_alarm": "hold", "labels": {"desk": "rates"}}})
        assert post(client, yields, slice(200))["alarms"] == []
        alarms = post(client, yields)["alarms"]
        (event,) = receiver.events(1)
        assert event["data"] in alarms
        assert (event["stream"], event["labels"]["desk"]) == ("us.slope", "rates")
        assert event["data"]["direction"] == "up"
        assert abs(event["data"]["break_index"] - 201) <= 5

        yields[20] += 0.001
        assert post(client, yields, on_late="revise")["alarms"] == []
        assert len(client.get("/v1/events").json()["items"]) == len(alarms)


def test_streams_wait_for_training_and_then_follow_every_change(client, yields):
    client.put(PANEL, json=MONITORED)
    yields[50::7, 4] = np.nan
    post(client, yields, slice(39))
    assert client.get(PANEL).json()["monitor"]["frozen"] is None
    assert client.get("/v1/streams/us.level").json()["count"] == 0
    post(client, yields, [39])
    frozen = client.get(PANEL).json()["monitor"]["frozen"]
    assert frozen["through"] == "2003-04"

    post(client, yields, [row for row in range(100) if row != 70])
    yields[60] += 0.3
    post(client, yields, [60, 70, 100], on_late="revise")
    assert_in_step(client, yields[:101])
    assert client.get(PANEL).json()["monitor"]["frozen"] == frozen

    yields[39] += 0.3
    post(client, yields, on_late="revise")
    assert_in_step(client, yields)
    assert client.get(PANEL).json()["monitor"]["frozen"] != frozen


def test_a_curve_that_arrives_before_all_others_moves_the_training_window(client, yields):
    client.put(PANEL, json=MONITORED)
    post(client, yields, slice(1, None))
    post(client, yields, [0], on_late="revise")
    assert_in_step(client, yields)


def test_monitoring_can_start_later_and_stop(client, yields):
    client.put(PANEL)
    post(client, yields)
    assert client.put(PANEL, json=MONITORED).json()["monitor"]["streams"]["slope"] == "us.slope"
    assert_in_step(client, yields)
    relabelled = client.put(PANEL, json={"monitor": {"training": 40, "labels": {"a": "b"}}})
    assert relabelled.status_code == 200
    assert client.get("/v1/streams/us.slope").json()["labels"]["a"] == "b"
    for other in ({}, {"monitor": True}, {"monitor": {"training": 40, "factors": 2}}):
        assert client.put(PANEL, json=other).status_code == 409
    assert client.post("/v1/streams/us.slope/observations", json={"y": 1}).status_code == 409
    assert client.delete("/v1/streams/us.slope").status_code == 409

    assert client.delete(f"{PANEL}/monitor").status_code == 204
    assert client.get("/v1/streams").json()["items"] == []
    client.put(PANEL, json=MONITORED)
    assert_in_step(client, yields)
    client.delete(PANEL)
    assert client.get("/v1/streams").json()["items"] == []


@pytest.mark.parametrize("backend", ["sqlite"])
def test_a_taken_name_or_unsuitable_settings_create_nothing(client):
    client.put("/v1/streams/us.slope", json={})
    assert client.put(PANEL, json=MONITORED).status_code == 409
    for settings in ({"transform": "log"}, {"regressors": ["a"]}, {"tested": ["lag9"]}):
        assert client.put(PANEL, json={"monitor": settings}).status_code == 422
    assert client.get(PANEL).status_code == 404
    assert len(client.get("/v1/streams").json()["items"]) == 1


def test_a_failure_in_the_last_stream_undoes_the_curves(client, yields, monkeypatch):
    client.put(PANEL, json=MONITORED)
    post(client, yields, slice(60))
    append = Editor.append

    def failing(editor, name, *arguments, **options):
        if name == STREAMS[-1]:
            raise MemoryError
        return append(editor, name, *arguments, **options)

    with monkeypatch.context() as patch, suppress(MemoryError):
        patch.setattr(Editor, "append", failing)
        client.post(f"{CURVES}?on_late=revise", json=body(yields + 1))
    assert_in_step(client, yields[:60])
    post(client, yields)
    assert_in_step(client, yields)


def test_racing_replicas_store_each_curve_once(make_client, yields):
    clients = [make_client(), make_client()]
    clients[0].put(PANEL, json=MONITORED)

    def send(client):
        return sum(post(client, yields, slice(end))["accepted"] for end in range(10, 121, 10))

    with ThreadPoolExecutor() as pool:
        assert sum(pool.map(send, clients)) == 120
    assert_in_step(clients[1], yields)


@pytest.mark.parametrize("backend", ["sqlite"])
def test_a_killed_server_leaves_panel_and_streams_in_step(start_server, client, yields):
    server, acknowledged = start_server("serve"), []
    client.put(PANEL, json=MONITORED)

    def send():
        with server.client() as sender, suppress(httpx.TransportError):
            for row in range(120):
                acknowledged.append(post(sender, yields, [row]))

    with ThreadPoolExecutor() as pool:
        sending = pool.submit(send)
        wait_until(lambda: len(acknowledged) > 45 or sending.done(), 120, "the first curves")
        server.kill()
        sending.result()
    count = client.get(PANEL).json()["count"]
    assert count - len(acknowledged) in (0, 1)
    assert_in_step(client, yields[:count])
    assert post(client, yields)["duplicates"] == count
    assert_in_step(client, yields)
