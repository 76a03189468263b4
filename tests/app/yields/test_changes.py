"""Panels that are monitored with "series": "changes"."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from app.yields import demo
from benchmarks.yield_alarms import CHANGES, alarms
from breakline.yields.frozen import FrozenFactors
from breakline.yields.signals import signals
from tests.receiver import ALLOW_LOOPBACK, Receiver
from tests.yield_panels import MATURITIES, body, flipped, months, shuffled, simulate
from workers.delivery import deliver_webhooks

PANEL = "/v1/yield-panels/us"


@pytest.fixture
def month_ends(shared):
    return pd.read_csv(shared / "data/yields/us-treasury-month-end.csv", index_col=0)


def post(client, yields, rows=slice(None), **query):
    response = client.post(f"{PANEL}/curves", json=body(yields, rows), params=query)
    assert response.status_code == 200, response.text
    return response.json()


def test_the_rate_cycles_alarm_and_copies_without_a_break_seldom_do(month_ends):
    yields, rng = month_ends.to_numpy(), np.random.default_rng(0)
    found = {(month_ends.index[row][:4], what) for row, what in alarms(CHANGES, MATURITIES, yields)}
    assert {("2007", "short_end.drift down"), ("2022", "short_end.drift up")} <= found
    for null in (shuffled, flipped):
        assert sum(bool(alarms(CHANGES, MATURITIES, null(rng, yields))) for _ in range(30)) <= 3


def test_a_leap_in_volatility_alarms():
    rng = np.random.default_rng(0)
    changes = np.diff(simulate(rng, 231), axis=0) * np.repeat([1, 20], [200, 30])[:, None]
    found = alarms(CHANGES, MATURITIES, changes.cumsum(axis=0))
    assert any(what.endswith("volatility up") for _, what in found)
    assert min(found)[0] >= 200


def test_the_streams_hold_the_signals_however_the_curves_arrived(client):
    yields = simulate(np.random.default_rng(0), 200).round(4)
    yields[50::7, 0] = np.nan
    streams = client.put(PANEL, json={"monitor": CHANGES}).json()["monitor"]["streams"]
    post(client, yields, slice(1, 37))
    post(client, yields, [0], on_late="revise")
    post(client, yields, [row for row in range(37, 199) if row != 150])
    yields[140] += 0.3
    post(client, yields, [140, 150], on_late="revise")
    post(client, yields, [199])
    expected = signals(FrozenFactors.train(MATURITIES, yields[:36], 3), MATURITIES, yields)
    for stream, column in zip(streams.values(), expected.T, strict=True):
        path = client.get(f"/v1/streams/{stream}/path").json()
        assert path["time"] == months(200)[1:]
        assert_array_equal(path["y"], column)
    assert client.delete(f"{PANEL}/monitor").status_code == 204
    assert client.get("/v1/streams").json()["items"] == []


@pytest.mark.parametrize("backend", ["sqlite"])
def test_history_is_sent_to_nobody_and_the_next_cycle_is(make_client, month_ends):
    client, yields = make_client([deliver_webhooks], **ALLOW_LOOPBACK), month_ends.to_numpy()
    with Receiver() as receiver:
        receiver.subscribe(client, labels={"panel": "us", "signal": "drift"})
        client.put(PANEL)
        post(client, yields, slice(100))
        client.put(PANEL, json={"monitor": CHANGES})
        assert len(client.get("/v1/alarms").json()["items"]) == 1
        assert post(client, yields, slice(200), notify=False)["alarms"]
        (alarm,) = post(client, yields, slice(240))["alarms"]
        assert (alarm["stream"], alarm["direction"]) == ("us.short_end.drift", "down")
        assert [event["data"]["id"] for event in receiver.events(1)] == [alarm["id"]]


@pytest.mark.parametrize("backend", ["sqlite"])
def test_alpha_is_shared_and_only_scores_warn(client):
    monitor = client.put(PANEL, json={"monitor": CHANGES | {"alpha": 0.07}}).json()["monitor"]
    assert (monitor["series"], monitor["warnings"], len(monitor["streams"])) == ("changes", [], 7)
    stream = client.get("/v1/streams/us.level.volatility").json()
    assert stream["settings"]["alpha"] == pytest.approx(0.01)
    assert client.put(PANEL, json={"monitor": CHANGES | {"alpha": 0.07}}).status_code == 200
    assert client.put(PANEL, json={"monitor": CHANGES}).status_code == 409
    for bad in ({"lags": 2}, {"alpha": 0.002}, {"min_shift": "5%"}):
        assert client.put(f"{PANEL}2", json={"monitor": CHANGES | bad}).status_code == 422
    assert client.put(PANEL + "s" * 178, json={"monitor": CHANGES}).status_code == 422

    old = f"/v1/yield-panels/{demo.NAME}"
    client.put(old, json={"monitor": True})
    demo.load(client.app.state.services)
    assert "false alarms" in client.get(old).json()["monitor"]["warnings"][0]
