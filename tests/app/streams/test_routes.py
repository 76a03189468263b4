import pytest

from tests.stream_calls import CLASSIC, Stream, ok, refused, series, timed


def test_put_creates_then_confirms_then_refuses_another_model(client):
    created = ok(client.put("/v1/streams/a", json={"labels": {"team": "risk"}}), 201)
    assert (created["state"], created["count"], created["regime"]) == ("training", 0, 1)
    assert created["waiting_for"]
    assert ok(client.put("/v1/streams/a", json={"training": 100})) == created
    assert "training is 100, not 50" in refused(
        client.put("/v1/streams/a", json={"training": 50}), 409
    )
    assert ok(client.put("/v1/streams/a", json={"labels": {"a": "b"}}))["labels"] == {"a": "b"}
    assert ok(client.put("/v1/streams/curl", content='{"lags": 1}'), 201)["settings"]["lags"] == 1
    assert ok(client.put("/v1/streams/no-body"), 201)["settings"] == created["settings"]


def test_bad_definitions_name_their_fault_and_create_nothing(client):
    for body, words in [
        ({"traning": 5}, "traning is not a known field"),
        ({"training": 5}, "training"),
        ({"training": "100"}, "training"),
        ({"mode": "classic", "season": 12}, "season needs"),
        ({"tested": ["z"]}, "tested"),
        ({"labels": {"a": "\0"}}, "labels"),
        ({"labels": {'a"b': "c"}}, "labels"),
        ({"expect_every": "soon"}, "5m"),
    ]:
        assert words in refused(client.put("/v1/streams/a", json=body), 422)
    assert "name" in refused(client.put("/v1/streams/a b", json={}), 422)
    assert "name" in refused(client.put(f"/v1/streams/{'a' * 201}", json={}), 422)
    assert ok(client.get("/v1/streams")) == {"items": [], "next": None}


def test_an_unknown_stream_is_404_everywhere(client):
    for method, part in [
        ("GET", ""),
        ("PATCH", ""),
        ("DELETE", ""),
        ("POST", "/reset"),
        ("POST", "/observations"),
        ("GET", "/observations"),
        ("GET", "/path"),
        ("GET", "/regimes"),
    ]:
        body = {"y": 1} if part else {}
        assert "PUT /v1/streams/a" in refused(
            client.request(method, f"/v1/streams/a{part}", json=body), 404
        )


def test_patch_changes_details_but_never_the_model(client):
    stream = Stream(client, labels={"a": "b"}, description="<b>Sales</b>")
    changed = ok(client.patch(stream.url, json={"expect_every": "5m"}))
    assert (changed["expect_every"], changed["labels"]) == (300, {"a": "b"})
    changed = ok(client.patch(stream.url, json={"labels": {}, "expect_every": None}))
    assert (changed["expect_every"], changed["labels"]) == (None, {})
    assert changed["description"] == "<b>Sales</b>"
    assert "alpha" in refused(client.patch(stream.url, json={"alpha": 0.1}), 422)


def test_a_deleted_stream_leaves_nothing_to_its_successor(client):
    old = Stream(client, **CLASSIC)
    assert ok(old.send(timed(series(60, 40)), {"Idempotency-Key": "k"}))["alarms"]
    assert client.delete(old.url).status_code == 204
    new = Stream(client, training=30)
    y = series(40, seed=1)
    assert ok(new.send(timed(y), {"Idempotency-Key": "k"}))["count"] == 40
    new.assert_equals_library(y)


@pytest.mark.parametrize("on_alarm", ["retrain", "hold"])
def test_a_reset_starts_a_regime_and_keeps_history(client, on_alarm):
    stream, y = Stream(client, **CLASSIC, on_alarm=on_alarm), series(120, 40)
    state = stream.post(timed(y[:70]))["state"]
    assert (state == "alarmed") == (on_alarm == "hold")
    assert stream.reset()["state"] == "training"
    stream.post(timed(y[70:], 70))
    stream.assert_equals_library(y, resets=[70])
    regimes = stream.get("/regimes")["items"]
    after_alarm = [("alarm", stream.alarms()[0]["break_index"])] * (on_alarm == "retrain")
    starts = [(regime["cause"], regime["start_index"]) for regime in regimes]
    assert starts == [("start", 1), *after_alarm, ("reset", 71)]
    assert [regime["end_index"] for regime in regimes[-2:]] == [70, None]
    assert all(regime["start_time"] for regime in regimes)
    first = stream.get("/regimes", limit=1)
    assert first["items"] + stream.get("/regimes", cursor=first["next"])["items"] == regimes


def test_the_horizon_is_announced_once(client):
    stream = Stream(client, **CLASSIC, horizon=2, alpha=0.001)
    assert stream.post({"y": series(45)})["state"] == "ended"
    assert stream.post({"y": 0.0})["count"] == 46
    assert stream.events() == ["stream.ended"]


def test_alarms_are_listed_paged_and_acknowledged(client):
    streams = [Stream(client, name, **CLASSIC) for name in "abc"]
    raised = [stream.post(timed(series(50, 40)))["alarms"][0] for stream in streams]
    first = ok(client.get("/v1/alarms?limit=2"))
    assert first["items"] + ok(client.get(f"/v1/alarms?cursor={first['next']}"))["items"] == raised
    assert ok(client.get("/v1/alarms?order=newest"))["items"] == raised[::-1]
    assert raised[1]["break_time"] in raised[1]["summary"]
    seen = ok(client.post(f"/v1/alarms/{raised[1]['id']}/acknowledge"))
    assert seen["acknowledged"]
    assert ok(client.post(f"/v1/alarms/{seen['id']}/acknowledge")) == seen
    assert ok(client.get("/v1/alarms?acknowledged=true"))["items"] == [seen]
    assert [stream.get()["open_alarms"] for stream in streams] == [1, 0, 1]
    refused(client.post("/v1/alarms/999/acknowledge"), 404)
    assert "cursor" in refused(client.get("/v1/alarms?cursor=nonsense"), 422)


def test_streams_are_searched_filtered_and_ordered_by_urgency(client):
    Stream(client, "a_new", labels={"team": "Risk 100%"})
    for name, y in [("b-calm", series(30)), ("c-near", [*series(30), 2, 2]), ("d", series(50, 40))]:
        Stream(client, name, **CLASSIC, labels={"k8s.io/app": name}).post({"y": y})

    def names(**query):
        found, cursor = [], {}
        while True:
            page = ok(client.get("/v1/streams", params={"limit": 1, **query, **cursor}))
            found += [item["name"] for item in page["items"]]
            if page["next"] is None:
                return found
            cursor = {"cursor": page["next"]}

    assert names() == ["a_new", "b-calm", "c-near", "d"]
    assert names(order="urgency") == ["d", "c-near", "b-calm", "a_new"]
    assert names(search="_") == names(search="risk 100%") == ["a_new"]
    assert names(label="k8s.io/app=d") == ["d"]
    assert names(state="monitoring") == ["b-calm", "c-near"]
    (item,) = ok(client.get("/v1/streams?search=near&sparkline=3"))["items"]
    assert item["sparkline"] == [series(30)[-1], 2, 2]
    assert item["received_at"] > item["created_at"]
