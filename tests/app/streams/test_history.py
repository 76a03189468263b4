import numpy as np
import pytest

from app.streams.history import rewrite
from tests.stream_calls import CLASSIC, START, Stream, ok, refused, series, timed


@pytest.mark.parametrize("seed", range(3))
def test_any_run_of_corrections_and_resets_equals_one_pass(client, seed):
    random = np.random.default_rng(seed)
    stream = Stream(client, training=20, regressors=["a"], lags=1)
    truth, reset_after, clock = {}, [], 0
    for _ in range(14):
        fresh = clock + 3 * np.arange(1, random.integers(2, 60))
        past = random.integers(1, clock, random.integers(0, 4)) if clock else []
        times, clock = random.permutation([*past, *fresh]).tolist(), fresh[-1]
        rows = {t: (random.normal() + 5 * (t // 300), random.normal()) for t in times}
        body = [{"time": START + t, "y": y, "x": {"a": a}} for t, (y, a) in rows.items()]
        assert stream.post(body, on_late="revise")["accepted"] == len(rows)
        truth |= rows
        if random.random() < 0.25:
            stream.reset()
            reset_after.append(clock)
    times = sorted(truth)
    y, a = zip(*(truth[time] for time in times), strict=True)
    stream.assert_equals_library(y, {"a": a}, [times.index(time) + 1 for time in reset_after])
    assert len(stream.get("/regimes")["items"]) == stream.get()["regime"]


def test_an_alarm_is_not_sent_again_and_can_be_retracted(client):
    stream, y = Stream(client, **CLASSIC, alpha=0.001), series(60, 40)
    (alarm,) = stream.post(timed(y))["alarms"]
    ok(client.post(f"/v1/alarms/{alarm['id']}/acknowledge"))
    assert stream.post(timed([0.5], 3), on_late="revise")["alarms"] == []
    (kept,) = stream.alarms()
    assert (kept["id"], kept["acknowledged"]) == (alarm["id"], True)
    assert kept["statistic"] != alarm["statistic"]

    stream.post(timed(series(60)), on_late="revise")
    assert stream.alarms() == []
    assert [a["retracted"] for a in stream.alarms(include_retracted=True)] == [True]
    assert stream.post(timed(y), on_late="revise")["alarms"] == []
    assert [a["id"] for a in stream.alarms()] == [alarm["id"]]
    assert stream.events() == ["alarm.raised", "alarm.retracted"]
    assert stream.get()["revision"] == 3


def test_a_correction_can_raise_a_new_alarm(client):
    stream = Stream(client, **CLASSIC, alpha=0.001)
    stream.post(timed(series(60)))
    answer = stream.post(timed(series(60, 40)), on_late="revise")
    assert (answer["revised"], answer["duplicates"], len(answer["alarms"])) == (21, 39, 1)
    assert stream.events() == ["alarm.raised"]


def test_rows_without_times_keep_their_place(client):
    stream = Stream(client)
    for body in ({"y": 1, "time": 10}, {"y": 2}, {"y": 3, "time": 30}, {"y": 4}):
        stream.post(body)
    stream.post({"y": [9, 8], "time": [10, 20]}, on_late="revise")
    path = stream.get("/path")
    assert (path["y"], path["time"]) == ([9, 2, 8, 3, 4], ["10", None, "20", "30", None])
    assert stream.get()["last_time"] == "30"


def test_a_failed_correction_changes_nothing(client, monkeypatch):
    stream, y = Stream(client, **CLASSIC, transform="log"), np.exp(series(60, 40)).tolist()
    stream.post(timed(y))
    assert "Row 2" in refused(stream.send(timed([1, -1], 5), on_late="revise"), 422)
    monkeypatch.setattr(rewrite, "MAX_REWRITTEN", 50)
    assert "the limit is 50" in refused(stream.send(timed([1], 5), on_late="revise"), 409)
    stream.post(timed([1.0], 60))
    stream.assert_equals_library([*y, 1.0])


def test_a_correction_far_back_in_a_long_stream(client):
    stream, y = Stream(client), series(20_000, 15_000)
    for start in range(0, 20_000, 4_000):
        stream.post(timed(y[start : start + 4_000], start))
    y[12_500] = 77.0
    stream.post(timed([77.0], 12_500), on_late="revise")
    stream.assert_equals_library(y)
