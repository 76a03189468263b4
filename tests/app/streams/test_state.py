"""Monitors come from memory, Redis or SQL, and always give the same result."""

import asyncio

import numpy as np
import pytest
import redis
from sqlalchemy import exc

from app.cache import Cache
from app.errors import NotFound, Unavailable
from app.incidents import intake
from app.streams.editor import editing
from app.streams.ingest.queue import Writer
from app.streams.ingest.submission import Submission
from app.streams.models import snapshots, streams
from app.streams.rows import Rows
from breakline import InputError, MonitorSettings
from tests.servers import free_port, wait_until
from tests.stream_calls import CLASSIC, Stream, refused, series


def test_replicas_that_take_turns_on_a_seasonal_stream_equal_one_pass(make_client):
    replicas = [Stream(make_client(), training=48, season=12) for _ in range(2)]
    y = (np.array(series(200, 150)) + 5 * np.sin(np.arange(200) * np.pi / 6)).tolist()
    for turn, start in enumerate(range(0, 200, 5)):
        replicas[turn % 3 % 2].post({"y": y[start : start + 5]})
    replicas[0].assert_equals_library(y)


def test_streams_that_do_not_fit_in_the_cache_are_loaded_again(make_client):
    client, y = make_client(monitor_cache_mb=1), series(45)
    many = [Stream(client, f"s{number}", training=20, lags=20) for number in range(12)]
    for start in range(0, 45, 9):
        for stream in many:
            stream.post({"y": y[start : start + 9]})
    many[0].assert_equals_library(y)


def test_damaged_snapshots_are_rebuilt_from_observations(make_client, services):
    stream, y = Stream(make_client(redis_url=None), **CLASSIC), series(130, 100)
    stream.post({"y": y[:50]})
    stream.reset()
    stream.post({"y": y[50:90]})
    with services.database.write() as connection:
        connection.execute(snapshots.update().values(state=b"damaged"))
    restarted = Stream(make_client(redis_url=None), **CLASSIC)
    restarted.post({"y": y[90:]})
    restarted.assert_equals_library(y, resets=[50])


@pytest.mark.parametrize("backend", ["postgresql"])
def test_stale_or_damaged_hot_state_is_ignored(make_client, storage):
    one, other, y = Stream(make_client()), Stream(make_client()), series(30)
    with redis.Redis.from_url(storage["redis_url"]) as hot:
        key = f"{storage['redis_prefix']}:state:1"
        one.post({"y": y[:10]})
        stale = wait_until(lambda: hot.get(key))
        one.post({"y": y[10:20]})
        wait_until(lambda: hot.get(key) != stale)
        hot.set(key, stale)
        other.post({"y": y[20:25]})
        wait_until(lambda: hot.get(key) != stale)
        hot.setrange(key, 500, b"damage")
        one.post({"y": y[25:]})
    one.assert_equals_library(y)


def test_what_was_put_off_reaches_redis_before_it_is_closed(redis_settings):
    cache = Cache(redis_settings["redis_url"], redis_settings["redis_prefix"])
    cache.later(0.1, lambda: cache.client.set(cache.key("last"), b"words"))
    cache.close()
    with redis.Redis.from_url(redis_settings["redis_url"]) as hot:
        assert hot.get(cache.key("last")) == b"words"


def test_ingest_needs_no_redis(make_client):
    stream, y = Stream(make_client(redis_url=f"redis://127.0.0.1:{free_port()}")), series(30)
    stream.post({"y": y})
    stream.assert_equals_library(y)


def settle_together(services, *submissions):
    """The outcomes of submissions that wait in the queue at the same moment."""

    async def run():
        writer = Writer(services)
        futures = [writer.submit(submission) for submission in submissions]
        writer.close()
        await asyncio.to_thread(writer.run)
        return await asyncio.gather(*futures, return_exceptions=True)

    return asyncio.run(run())


def submission(**values):
    batches = {name: Rows(np.array([float(y)])) for name, y in values.items()}
    return Submission(batches, "error", None)


def test_a_bad_request_does_not_fail_those_that_share_its_commit(client, services):
    a, b = Stream(client, "a"), Stream(client, "b", transform="log")
    broken = Submission({"a": Rows(np.array([1.0]), times="not times")}, "error", "a")
    group = [submission(a=1), submission(b=-1), submission(a=2, b=-1), submission(c=1), broken]
    outcomes = settle_together(services, *group, submission(a=3, b=3))
    kinds = [dict, InputError, InputError, NotFound, AttributeError, dict]
    assert list(map(type, outcomes)) == kinds
    a.assert_equals_library([1, 3])
    b.assert_equals_library([3])


def test_waiting_requests_share_commits(client, services):
    stream = Stream(client)
    settle_together(services, *(submission(s=value) for value in range(50)))
    assert len({item["received_at"] for item in stream.get("/observations")["items"]}) <= 2
    stream.assert_equals_library(list(range(50)))


def test_observations_are_not_stored_without_their_alarms_event(client, monkeypatch):
    def fail(*arguments):
        raise exc.OperationalError("INSERT", None, OSError("disk full"))

    stream, y = Stream(client, **CLASSIC), series(60, 40)
    stream.post({"y": y[:30]})
    with monkeypatch.context() as patch:
        patch.setattr(intake, "receive", fail)
        response = stream.send({"y": y[30:]})
    assert "retry" in refused(response, 503)
    assert response.headers["retry-after"]
    stream.assert_equals_library(y[:30])
    stream.post({"y": y[30:]})
    stream.assert_equals_library(y)
    assert stream.events() == ["alarm.raised"]


def test_a_write_is_conditional_on_the_version_that_it_read(client, services):
    stream = Stream(client)

    def write_over_a_change():
        with editing(services) as editor:
            editor.lock(["s"])
            editor.connection.execute(streams.update().values(version=1))
            editor.append("s", Rows(np.array([1.0])))

    with pytest.raises(Unavailable):
        write_over_a_change()
    assert stream.get("/path")["y"] == []


def test_a_fed_stream_takes_observations_only_from_its_feeder(client, services):
    with editing(services) as editor:
        editor.create("s", MonitorSettings(), fed_by="panel us")
        editor.append("s", Rows(np.array([1.0])), fed_by="panel us")
    stream = Stream(client)
    assert "panel us" in refused(stream.send({"y": 1}), 409)
    assert "panel us" in refused(client.delete(stream.url), 409)
    assert stream.reset()["count"] == 1
