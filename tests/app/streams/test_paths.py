import numpy as np
import pytest

from app.streams import models, store
from app.streams.reading import spans
from tests.stream_calls import CLASSIC, Stream, ok, refused, series, timed


def test_the_path_comes_in_pages_and_is_null_while_training(client):
    stream = Stream(client, **CLASSIC)
    stream.post({"y": series(1500)})
    first = stream.get("/path")
    assert (len(first["index"]), first["next"], first["count"]) == (1000, 1000, 1500)
    assert set(first["detectors"]) == {"stacked_backward", "forward"}
    statistic = first["detectors"]["forward"]["statistic"]
    assert statistic[:20] == [None] * 20
    assert statistic[20] is not None
    rest = stream.get("/path", after=first["next"])
    assert (rest["index"], rest["next"]) == (list(range(1001, 1501)), None)
    assert stream.get("/path", after=1500)["index"] == []
    assert stream.get("/path", after=4, until=6)["index"] == [5, 6]
    assert "limit" in refused(client.get(f"{stream.url}/path?limit=0"), 422)


def test_an_idle_poll_is_304_until_anything_changes(client):
    stream = Stream(client)
    stream.post(timed([1, 2]))
    for change in (timed([3], 2), timed([9], 0)):
        known = {"If-None-Match": client.get(f"{stream.url}/path").headers["etag"]}
        assert client.get(f"{stream.url}/path", headers=known).status_code == 304
        assert client.get(f"{stream.url}/path?after=1", headers=known).status_code == 200
        stream.post(change, on_late="revise")
        assert client.get(f"{stream.url}/path", headers=known).status_code == 200


@pytest.mark.parametrize("direct_rows", [500, 20_000], ids=["from spans", "from rows"])
def test_thinning_keeps_extremes_and_crossings(client, monkeypatch, direct_rows):
    monkeypatch.setattr(spans, "_DIRECT_ROWS", direct_rows)
    stream, y, sent = Stream(client), series(9_000, 6_000), 0
    y[333], y[4_444], y[8_990] = 40, -50, 60
    for size in (300, 100, 100, 100, 5_000, 10, 3_300, 90):
        stream.post(timed(y[sent : sent + size], sent))
        sent += size
    y[7_000] = 55
    stream.post(timed([55], 7_000), on_late="revise")
    full = stream.get("/path", limit=9_000)
    thin = stream.get("/path", max_points=100)
    assert thin["thinned"]
    assert thin["next"] is None
    assert 30 < len(thin["index"]) <= 100
    marks = {alarm[name] for alarm in stream.alarms() for name in ("index", "break_index")}
    assert marks
    assert {1, 334, 4_445, 7_001, 8_991, 9_000} | marks <= set(thin["index"])
    assert thin["y"] == [y[index - 1] for index in thin["index"]]

    def nearest_approach(path):
        forward = {k: np.array(v, float) for k, v in path["detectors"]["forward"].items()}
        return np.nanmax(forward["statistic"] / forward["threshold"])

    assert nearest_approach(thin) == nearest_approach(full)
    zoomed = stream.get("/path", after=4_400, until=5_500, max_points=20)["index"]
    assert (zoomed[0], zoomed[-1]) == (4_401, 5_500)
    assert 4_445 in zoomed
    assert stream.get("/path", max_points=2)["index"] == [1, 9_000]


@pytest.mark.parametrize("mode", ["auto", "robust"])
def test_short_batches_are_summarised_as_their_whole_path_would_be(client, mode):
    stream, y = Stream(client, mode=mode), series(1_400)
    for start in range(0, len(y), 200):
        stream.post({"y": y[start : start + 200]})
    with client.app.state.services.database.read() as connection:
        stored = [dict(row) for row in connection.execute(models.spans.select()).mappings()]
        assert stored
        for span in stored:
            rows = store.between(span["stream_id"], span["first_index"], span["last_index"])
            assert [span] == spans.summarise(span["stream_id"], store.read_path(connection, rows))


def test_observations_are_exported_by_page_and_by_time(client):
    stream = Stream(client, regressors=["a"])
    stream.post({"y": [1, 2, 3, 4], "x": {"a": [5, 6, 7, 8]}, "time": [1990, 1991, 1992, 1993]})
    first = stream.get("/observations", limit=3)
    (last,) = stream.get("/observations", cursor=first["next"])["items"]
    assert last.items() >= {"index": 4, "time": "1993", "y": 4, "x": {"a": 8}}.items()
    text = client.get(f"{stream.url}/observations?format=csv&start=1991&end=1992").text
    assert text.split() == ["time,y,a", "1991,2.0,6.0", "1992,3.0,7.0"]


def test_replay_gives_what_a_stream_would_and_stores_nothing(client):
    body = timed([None, *series(80, 50)])
    replayed = ok(client.post("/v1/replay", json={"settings": CLASSIC, **body}))
    assert ok(client.get("/v1/streams"))["items"] == []
    stream = Stream(client, **CLASSIC)
    (alarm,) = stream.post(body)["alarms"]
    assert replayed["skipped"] == 1
    assert replayed["alarms"][0].items() <= alarm.items()
    assert replayed["path"].items() <= stream.get("/path").items()

    file = client.get(f"{stream.url}/observations?format=csv").content
    from_file = ok(client.post("/v1/replay?mode=classic&training=20&max_points=20", content=file))
    assert from_file["alarms"] == replayed["alarms"]
    assert alarm["index"] in from_file["path"]["index"]
    assert len(from_file["path"]["index"]) <= 20
    assert "settings.alpha" in refused(
        client.post("/v1/replay", json={"settings": {"alpha": 1}, "y": []}), 422
    )
