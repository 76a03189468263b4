from dataclasses import replace

from app.database import now
from app.streams.models import observations
from tests.servers import wait_until
from tests.stream_calls import Stream, ok, refused, series, timed
from workers import retention
from workers.housekeeping import housekeeping

DAY = 86_400_000_000


def retain(services, **settings):
    changed = replace(services, settings=services.settings.model_copy(update=settings))
    return sum(retention.apply_retention(changed))


def test_monitoring_and_corrections_go_on_after_old_rows_are_gone(client, services, monkeypatch):
    monkeypatch.setattr(retention, "_ROWS_PER_TRANSACTION", 150)
    stream, y = Stream(client, training=30, lags=1), series(700, 600)
    stream.post(timed(y[:100]))
    stream.reset()
    stream.post(timed(y[100:490], 100))
    stream.post(timed(y[490:500], 490))
    assert retain(services) == 0
    assert retain(services, retention_rows=5) == 495
    assert stream.get()["first_index"] == 496
    stream.post(timed(y[500:], 500))
    y[495] = 0.25
    stream.post(timed([0.25], 495), on_late="revise")
    stream.assert_equals_library(y, resets=[100], first=496)
    assert stream.alarms()
    assert stream.get("/path", max_points=20)["index"][0] == 496

    assert "retention" in refused(stream.send(timed([1.0], 494), on_late="revise"), 409)
    answer = stream.post(timed(y), on_late="skip")
    assert (answer["late"], answer["duplicates"]) == (495, 205)


def test_age_counts_from_arrival_and_the_newest_row_stays(client, services):
    stream = Stream(client)
    stream.post({"y": series(10), "time": list(range(1871, 1881))})
    assert retain(services, retention_days=30) == 0
    for last_old, deleted in ((4, 4), (10, 5)):
        with services.database.write() as connection:
            old = observations.update().where(observations.c.position <= last_old)
            connection.execute(old.values(received_at=now() - 31 * DAY))
        assert retain(services, retention_days=30) == deleted
    assert stream.get("/path")["time"] == ["1880"]


def test_idempotency_keys_last_a_day(client, services, monkeypatch):
    stream = Stream(client)
    for days, count in ((0, 1), (0.9, 1), (1.1, 2)):
        monkeypatch.setattr(retention, "now", lambda days=days: now() + round(days * DAY))
        sum(retention.expire_idempotency_keys(services))
        assert ok(stream.send({"y": 1}, {"Idempotency-Key": "k"}))["count"] == count


def test_housekeeping_runs_retention_and_notices_silence(make_client):
    stream = Stream(make_client(), expect_every=0.001)
    stream.post({"y": series(10)})
    make_client([housekeeping], retention_rows=3)
    wait_until(lambda: stream.get()["first_index"] == 8 and stream.get()["silent"])
