"""Deleting observations, and retuning."""

import numpy as np
import pytest

from app.streams.history import rewrite
from tests.stream_calls import CLASSIC, START, Stream, ok, refused, series, timed


def test_a_mistyped_year_is_warned_of_named_and_deleted(client):
    stream = Stream(client)
    assert stream.post({"y": [1, 2], "time": ["2020-01-01", "2020-01-02"]})["warnings"] == []
    (warning,) = stream.post({"y": 3, "time": "2200-01-03"})["warnings"]
    remedy = "/v1/streams/s/observations?start=2200-01-03"
    later = {"y": 4, "time": "2020-01-04"}
    assert remedy in warning
    assert remedy in refused(stream.send(later), 409)
    assert stream.post(later, on_late="skip")["warnings"] == [warning]
    assert ok(client.delete(f"{remedy}&preview=true"))["deleted"] == 1
    assert stream.get()["count"] == 3
    assert ok(client.delete(remedy))["count"] == 2
    assert stream.get()["last_time"] == "2020-01-02"
    assert stream.post(later)["warnings"] == []
    stream.assert_equals_library([1, 2, 4])


def test_a_deletion_needs_a_bound_and_takes_a_bare_year_for_a_year(client):
    stream = Stream(client)
    stream.post(timed([1, 2, 3]))
    for query in ({}, {"preview": False}, {"from": 1}, {"start": ""}, {"end": "soon"}):
        refused(stream.delete(**query), 422)
    assert ok(stream.delete(start="2062"))["deleted"] == 0
    assert (stream.get()["count"], stream.get()["revision"]) == (3, 0)
    assert ok(stream.delete(end="2062"))["count"] == 0
    assert stream.post({"y": 1, "time": 1871})["count"] == 1
    assert stream.get("/path")["time"] == ["1871"]

    untimed = Stream(client, "untimed")
    untimed.post({"y": [1, 2, 3, 4]})
    assert "indices" in refused(untimed.delete(end="2"), 422)
    assert ok(untimed.delete(after=1, until=3))["recomputed"] == 1
    untimed.assert_equals_library([1, 4])


@pytest.mark.parametrize("seed", range(2))
def test_any_run_of_deletions_retunes_and_resets_equals_one_pass(make_client, seed):
    random = np.random.default_rng(seed)
    replicas = [Stream(make_client(), training=20) for _ in range(2)]
    models = [{"mode": "auto"}, CLASSIC, {"training": 30, "lags": 1}]
    truth, reset_after, clock = {}, [], 0
    for turn in range(12):
        stream, steps = replicas[turn % 2], range(clock, clock + random.integers(1, 90))
        rows = {START + 60 * t: 100 + random.normal() + 40 * (t // 70 % 2) for t in steps}
        stream.post({"y": list(rows.values()), "time": list(rows)})
        truth, clock = truth | rows, steps.stop
        start, end = START + 60 * (random.integers(0, clock) + np.array([0, random.integers(30)]))
        if turn % 4 == 1:
            stream.reset()
            reset_after.append(max(truth))
        elif turn % 4 == 2:
            stream.retune(**models[(turn // 4 + seed) % 3])
        else:
            kept = {time: y for time, y in truth.items() if not start <= time <= end}
            assert ok(stream.delete(start=start, end=end))["deleted"] == len(truth) - len(kept)
            truth = kept
        stream.settings = stream.get()["settings"]
        resets = [sum(time <= reset for time in truth) for reset in reset_after]
        stream.assert_equals_library(list(truth.values()), resets=resets, time=list(truth))


def test_deleting_keeps_the_alarms_that_move_and_retracts_those_that_go(client):
    stream = Stream(client, **CLASSIC, alpha=0.001)
    (alarm,) = stream.post({"y": series(100, 80)})["alarms"]
    moved = ok(stream.delete(after=30, until=60))
    assert (moved["alarms"], moved["retracted"]) == ([], [])
    assert [(a["id"], a["break_index"]) for a in stream.alarms()] == [(alarm["id"], 50)]
    assert ok(stream.delete(after=45))["retracted"] == [alarm["id"]]
    assert stream.alarms() == []


def test_a_retune_is_previewed_and_tells_nobody_of_the_past(client):
    stream = Stream(client, training=1000)
    body = timed(100 + np.array(series(300, 200, shift=-60)))
    stream.post(body)
    before = stream.get()
    url = f"{stream.url}/retune"
    preview = ok(client.post(f"{url}?preview=true&max_points=50", json={"mode": "auto"}))
    assert stream.get() == before
    assert len(preview["path"]["expected"]) <= 50
    stream.retune(mode="auto")
    stream.assert_equals_library(body["y"], time=body["time"])
    (alarm,) = stream.alarms()
    assert [each.items() <= alarm.items() for each in preview["alarms"]] == [True]
    assert alarm["acknowledged"]
    assert stream.events() == []
    assert stream.get()["revision"] == 1
    ok(client.put(stream.url, json={"mode": "auto"}))


def test_a_retune_that_cannot_work_changes_nothing(client):
    stream, y = Stream(client, **CLASSIC, regressors=["a"]), series(60, 40)
    stream.post({"y": y, "x": {"a": series(60, seed=1)}})
    for settings, words in [
        ({"transform": "log"}, "Stored observation 2"),
        ({"regressors": []}, "regressors cannot change"),
        ({"mode": "auto"}, "takes no regressors"),
        ({"labels": {}}, "not a known field"),
    ]:
        assert words in refused(client.post(f"{stream.url}/retune", json=settings), 422)
    stream.assert_equals_library(y, {"a": series(60, seed=1)})
    empty = Stream(client, "empty")
    assert ok(client.post(f"{empty.url}/retune?preview=true", json={}))["path"]["index"] == []
    empty.retune(mode="auto")
    refused(client.post("/v1/streams/absent/retune", json={}), 404)


def test_a_retune_of_a_long_stream_recomputes_its_newest_rows(make_client, monkeypatch):
    monkeypatch.setattr(rewrite, "MAX_REWRITTEN", 100)
    stream, y = Stream(make_client(), training=1000), series(400, 370)
    stream.post(timed(y[:350]))
    assert "limit is 100" in refused(stream.delete(until=1), 409)
    for _ in range(2):
        stream.retune(**CLASSIC)
    restarted, fresh = Stream(make_client(), **CLASSIC), Stream(stream.client, "fresh", **CLASSIC)
    y[340] = 0.5
    restarted.post(timed(y[340:], 340), on_late="revise")
    fresh.post(timed(y[250:], 250))
    assert restarted.get("/path", after=250)["detectors"] == fresh.get("/path")["detectors"]
    (alarm,), (twin,) = restarted.alarms(), fresh.alarms()
    assert (alarm["index"], alarm["regime"]) == (twin["index"] + 250, twin["regime"] + 1)
    assert alarm["break_time"] == twin["break_time"]
    assert [regime["start_index"] for regime in stream.get("/regimes")["items"]] == [1, 251, 370]
    assert (stream.get()["count"], stream.get()["regime_start"]) == (400, 370)
