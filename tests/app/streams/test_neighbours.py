"""One stream's trouble, or its long work, holds up no other."""

import threading
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager

import pytest
from sqlalchemy import Engine, event, func, select

from app.records import after
from app.streams import definitions
from app.streams.editor import editing
from app.streams.ingest import lock, queue
from app.streams.models import observations, streams
from breakline import Monitor
from tests.stream_calls import CLASSIC, Stream, ok, refused, series, timed
from workers.retention import apply_retention


@contextmanager
def statements():
    seen = []

    def note(connection, cursor, statement, *rest):
        seen.append(statement)

    event.listen(Engine, "before_cursor_execute", note)
    try:
        yield seen
    finally:
        event.remove(Engine, "before_cursor_execute", note)


@pytest.mark.parametrize("backend", ["postgresql", "pgbouncer"])
def test_a_locked_row_is_a_503_for_its_stream_alone(client, services, monkeypatch):
    held, other = Stream(client, "held"), Stream(client, "other")
    with ThreadPoolExecutor(1) as pool:
        with services.database.write() as connection:
            connection.execute(select(streams).where(streams.c.name == "held").with_for_update())
            with monkeypatch.context() as patch:
                patch.setattr(lock, "LOCK_PATIENCE", 0.05)
                assert "'held'" in refused(held.send({"y": 1}), 503)
            both = [{"stream": name, "y": 2} for name in ("held", "other")]
            waiting = pool.submit(client.post, "/v1/observations", json=both)
            assert [other.post({"y": 1})["count"] for _ in range(3)] == [1, 2, 3]
        ok(waiting.result())
    held.assert_equals_library([2])
    other.assert_equals_library([1, 1, 1, 2])


@contextmanager
def stalled_batches(monkeypatch):
    """Monitors with a lag stop inside a batch, and go on when the block ends."""
    inside, go_on, update_many = threading.Event(), threading.Event(), Monitor.update_many

    def stalling(monitor, *arguments, **options):
        if monitor.settings.lags:
            inside.set()
            assert go_on.wait(60)
        return update_many(monitor, *arguments, **options)

    monkeypatch.setattr(Monitor, "update_many", stalling)
    try:
        yield inside
    finally:
        go_on.set()


def test_a_costly_batch_holds_up_only_its_own_stream(make_client, monkeypatch):
    settings, y = {"mode": "classic", "training": 100, "lags": 30}, series(251)
    costly, elsewhere = (Stream(make_client(), "costly", **settings) for _ in range(2))
    with ThreadPoolExecutor(2) as pool:
        with stalled_batches(monkeypatch) as inside:
            batch = pool.submit(costly.post, timed(y[:250]))
            assert inside.wait(60)
            following = pool.submit(elsewhere.post, timed(y[250:], 250))
            for client in (costly.client, elsewhere.client):
                assert Stream(client, "other").post({"y": 1})["accepted"] == 1
            assert not following.done()
        assert (batch.result()["count"], following.result()["count"]) == (250, 251)
    costly.assert_equals_library(y)


def test_a_long_write_whose_stream_changed_meanwhile_starts_again(client, monkeypatch):
    stream, y = Stream(client, mode="classic", training=100, lags=30), series(250)
    with ThreadPoolExecutor(1) as pool:
        with stalled_batches(monkeypatch) as inside:
            batch = pool.submit(stream.send, {"y": y}, {"Idempotency-Key": "k"})
            assert inside.wait(60)
            ok(client.patch(stream.url, json={"labels": {"a": "b"}}))
        assert ok(batch.result()) == ok(stream.send({"y": y}, {"Idempotency-Key": "k"}))
    stream.assert_equals_library(y)


def test_the_claim_of_a_dead_process_lapses(client, services):
    stream = Stream(client)
    with services.database.write() as connection:
        connection.execute(streams.update().values(claimed_until=after(0.1)))
    assert stream.post({"y": 1})["count"] == 1


def test_a_correction_takes_the_same_statements_for_few_alarms_as_for_many(client):
    counts = []
    for size in (300, 3000):
        stream = Stream(client, f"s{size}", **CLASSIC)
        y = [value + 9 * (row // 50 % 2) for row, value in enumerate(series(size))]
        ids = [alarm["id"] for alarm in stream.post(timed(y))["alarms"]]
        with statements() as seen:
            assert stream.post(timed([0.5], 3), on_late="revise")["alarms"] == []
        assert [alarm["id"] for alarm in stream.alarms()] == ids
        counts.append(sum("alarms" in statement for statement in seen))
    assert len(ids) > 50
    assert counts[0] == counts[1]


@pytest.mark.parametrize("backend", ["sqlite"])
def test_correcting_the_end_of_one_large_batch_replays_little(client, monkeypatch):
    stream, fed, update_many = Stream(client), [], Monitor.update_many
    stream.post(timed(series(40_000)))
    monkeypatch.setattr(
        Monitor,
        "update_many",
        lambda m, y, *a, **k: fed.append(len(y)) or update_many(m, y, *a, **k),
    )
    stream.post(timed([0.5], 39_999), on_late="revise")
    assert 0 < sum(fed) < 16_000


def test_a_long_stream_is_deleted_in_steps_that_a_crash_does_not_stop(
    client, services, monkeypatch
):
    def stored():
        with services.database.read() as connection:
            return connection.scalar(select(func.count()).select_from(observations))

    monkeypatch.setattr(definitions, "_ROWS_PER_TRANSACTION", 10)
    for name in "abc":
        Stream(client, name).post({"y": series(35)})
    assert client.delete("/v1/streams/a").status_code == 204
    assert stored() == 70
    with editing(services) as editor:
        editor.delete("b")
    assert stored() == 60
    sum(apply_retention(services))
    assert stored() == 35


@pytest.mark.parametrize("backend", ["sqlite"])
def test_only_a_large_body_waits_for_the_writer_to_stop_computing(client, monkeypatch):
    monkeypatch.setattr(queue, "_MOST_WAIT_FOR_LULL", 60)
    stream, writer, update = Stream(client), client.app.state.writer, Monitor.update
    computing, may_finish = threading.Event(), threading.Event()

    def slowly(*arguments, **options):
        computing.set()
        may_finish.wait(60)
        return update(*arguments, **options)

    monkeypatch.setattr(Monitor, "update", slowly)
    with ThreadPoolExecutor() as pool:
        pool.submit(stream.post, {"y": 1})
        assert computing.wait(30)
        large = pool.submit(writer.wait_for_lull, bytes(1 << 20))
        pool.submit(writer.wait_for_lull, bytes(1_000)).result(30)
        waited = not wait([large], 0.05).done
        may_finish.set()
        large.result(30)
    assert waited
