import numpy as np

from app.streams import notices
from app.streams.ingest import commit
from tests.stream_calls import START, Stream, ok, series, timed

OUTAGE = [100 + y - 90 * (200 <= i < 230) for i, y in enumerate(series(300))]


def test_an_outage_is_an_open_alarm_until_it_recovers(make_client, monkeypatch):
    told = []
    monkeypatch.setattr(
        commit, "hand_over", lambda c, found: told.extend(found) or notices.hand_over(c, found)
    )
    replicas, body = [Stream(make_client(), mode="auto") for _ in range(2)], timed(OUTAGE)
    stream = replicas[0]
    stream.post(timed(OUTAGE[:195]))
    for row in range(195, 215):
        answer = replicas[row // 3 % 2].post({"y": OUTAGE[row], "time": body["time"][row]})
    assert answer["state"] == stream.get()["state"] == "alarmed"
    (alarm,) = stream.alarms(recovered=False)
    assert (alarm["kind"], round(alarm["change"], 1), alarm["break_index"]) == ("level", -0.9, 201)

    assert stream.post(timed(OUTAGE[215:], 215))["state"] == "monitoring"
    (alarm,) = stream.alarms(recovered=True)
    assert alarm["recovered_at"] > alarm["created_at"]
    thin = stream.get("/path", max_points=20)
    assert thin["time"][thin["index"].index(alarm["recovered_index"])] == alarm["recovered_time"]
    assert thin["lower"][-1] < thin["expected"][-1] < thin["upper"][-1]
    stream.assert_equals_library(OUTAGE, time=body["time"])

    stream.post(timed([100.0], 5), on_late="revise")
    assert stream.alarms()[0]["recovered_at"] == alarm["recovered_at"]
    ok(stream.delete(after=220))
    assert [a["recovered_at"] for a in stream.alarms()] == [None]
    ok(stream.delete(after=190))
    assert [notice.kind for notice in told] == [
        "alarm.raised",
        "alarm.recovered",
        "alarm.retracted",
    ]


def test_history_is_stored_as_acknowledged_and_sent_to_nobody(client):
    stream = Stream(client, mode="auto")
    (alarm,) = stream.post(timed(OUTAGE), notify=False)["alarms"]
    assert alarm["acknowledged"]
    assert (stream.events(), stream.get()["open_alarms"]) == ([], 0)
    assert stream.post(timed(OUTAGE, 300), notify=True)["alarms"]
    assert "alarm.raised" in stream.events()


def test_a_rhythm_is_learned_from_the_times_and_survives_a_restart(make_client):
    hours = np.arange(24 * 12)
    y = (100 + 50 * np.sin(hours * np.pi / 12) + series(len(hours))).tolist()
    time = (START + 3600 * hours).tolist()
    settings = {"mode": "auto", "timezone": "Asia/Tokyo", "sensitivity": "low", "min_shift": "5%"}
    for part in (slice(260), slice(260, 280), slice(280, None)):
        stream = Stream(make_client(redis_url=None), **settings)
        stream.post({"y": y[part], "time": time[part]})
    assert stream.get()["rhythm"]
    stream.assert_equals_library(y, time=time)


def test_a_counters_sparkline_is_its_rate(client):
    Stream(client, mode="auto", transform="rate").post(timed(range(0, 6000, 120)))
    assert ok(client.get("/v1/streams?sparkline=3"))["items"][0]["sparkline"] == [2, 2, 2]
