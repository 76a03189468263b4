"""Damaged state, and a monitor that fails."""

from dataclasses import replace

import pytest

from app.streams.models import snapshots
from breakline import Monitor
from tests.stream_calls import CLASSIC, Stream, ok, refused, series, timed
from workers.retention import apply_retention


def keep(services, rows):
    settings = services.settings.model_copy(update={"retention_rows": rows})
    return sum(apply_retention(replace(services, settings=settings)))


@pytest.mark.parametrize("remedy", ["reset", "retune"])
def test_a_damaged_stream_is_listed_spares_the_others_and_is_mended(make_client, services, remedy):
    client, y = make_client(redis_url=None), series(200, 180)
    for name in "ab":
        Stream(client, name, **CLASSIC).post(timed(y[:100]))
    keep(services, 80)
    with services.database.write() as connection:
        connection.execute(snapshots.update().where(snapshots.c.stream_id == 1).values(state=b"?"))
    client = make_client(redis_url=None)
    keep(services, 50)
    listed = ok(client.get("/v1/streams"))["items"]
    assert [(s["state"], s["count"]) for s in listed] == [("damaged", 100), ("monitoring", 100)]
    assert listed[1]["first_index"] == 51
    assert ok(client.get("/v1/streams?state=damaged"))["items"] == listed[:1]

    stream = Stream(client, "a", **CLASSIC)
    assert "/reset" in refused(stream.send(timed(y[100:], 100)), 409)
    ok(client.post(f"{stream.url}/{remedy}", json=CLASSIC))
    stream.post(timed(y[100:150], 100))
    keep(services, 40)
    stream = Stream(make_client(redis_url=None), "a", **CLASSIC)
    stream.post(timed([0.5], 140), on_late="revise")
    assert [alarm["break_index"] for alarm in stream.post(timed(y[150:], 150))["alarms"]] == [180]


@pytest.mark.parametrize("body", [{"y": 1.0}, {"y": [1.0]}], ids=["one row", "a batch"])
def test_a_monitor_that_raises_starts_afresh(make_client, monkeypatch, body):
    def failing(update):
        def call(monitor, y, *arguments, **options):
            if monitor.count == 50 or (hasattr(y, "max") and y.max() > 1e50):
                raise OverflowError("too large")
            return update(monitor, y, *arguments, **options)

        return call

    stream, y = Stream(make_client(redis_url=None), **CLASSIC), series(40, 35, seed=1)
    stream.post({"y": series(50)})
    with monkeypatch.context() as patch:
        for name in ("update", "update_many"):
            patch.setattr(Monitor, name, failing(getattr(Monitor, name)))
        assert "OverflowError" in refused(stream.send({"y": [1e59]}), 422)
        assert stream.get()["regime"] == 1
        assert stream.post(body)["count"] == 51
    elsewhere = Stream(make_client(redis_url=None), **CLASSIC)
    (expected,) = Monitor(**CLASSIC).update_many([1.0, *y]).alarms
    (alarm,) = elsewhere.post({"y": y})["alarms"]
    assert (alarm["index"], alarm["statistic"]) == (50 + expected.index, expected.statistic)
    causes = [regime["cause"] for regime in stream.get("/regimes")["items"]]
    assert causes == ["start", "reset", "alarm"]
