"""Today's code opens a store that the release made, whole, and goes on as the release would."""

import psycopg
import pytest

from tests.receiver import ALLOW_LOOPBACK
from tests.servers import wait_until
from tests.stream_calls import ok
from tests.upgrade import recorded
from workers.delivery import deliver_webhooks
from workers.jobs import run_jobs


@pytest.fixture
def release(backend, storage):
    """Puts the release's store in place, and gives what the release said about it."""
    store, url = recorded.read(f"{backend}-store"), storage["database_url"]
    if backend == "sqlite":
        with open(url.removeprefix("sqlite:///"), "wb") as file:
            file.write(store)
    else:
        with psycopg.connect(url) as connection:
            connection.execute(store)
    return recorded.load(f"{backend}-answers")


def assert_holds(now, then, place):
    """`now` may have more fields. Numbers may differ in their last digits between machines."""
    if isinstance(then, dict):
        for name, value in then.items():
            assert name in now, f"{place}.{name}"
            assert_holds(now[name], value, f"{place}.{name}")
    elif isinstance(then, list):
        assert len(now) == len(then), place
        for position, (new, old) in enumerate(zip(now, then, strict=True)):
            assert_holds(new, old, f"{place}[{position}]")
    elif now != then:
        assert now == pytest.approx(then, rel=1e-7, abs=1e-9), place


def test_the_release_s_store_opens_whole_and_goes_on(release, make_client, receiver):
    client = make_client(**ALLOW_LOOPBACK)
    for name, reads, writes in [("read", 200, 403), ("revoked", 401, 401)]:
        key = {"X-API-Key": release["keys"][name]}
        assert client.get("/v1/streams", headers=key).status_code == reads
        assert client.put("/v1/streams/new", headers=key).status_code == writes
    client.headers["X-API-Key"] = release["keys"]["admin"]
    for path, answer in release["before"].items():
        assert_holds(ok(client.get(path)), answer, path)

    # The pending delivery goes out, signed with the stored secret, and the queued job runs.
    webhook = f"/v1/webhooks/{release['webhook']['id']}"
    ok(client.patch(webhook, json={"url": receiver.url}))
    receiver.secret = release["webhook"]["secret"]
    make_client([deliver_webhooks, run_jobs], job_niceness=0, **ALLOW_LOOPBACK)
    [pending] = release["before"][f"{webhook}/deliveries"]["items"]
    assert receiver.events(1) == [pending["event"]]
    jobs = release["jobs"]
    result = wait_until(lambda: ok(client.get(jobs["queued"]))["result"], 180)
    assert_holds(result, release["before"][jobs["finished"]]["result"], "the queued job")

    for path, rows in release["more"].items():
        ok(client.post(path, json=rows))
    # This stream trains across a step, which left the release deaf. Now training starts again.
    deaf = release["after"].pop("/v1/streams/empty/path")
    assert ok(client.get("/v1/streams/empty/path"))["y"] == deaf["y"]
    assert ok(client.get("/v1/streams/empty"))["warnings"][0]["code"] == "break"
    for path, answer in release["after"].items():
        assert_holds(ok(client.get(path)), answer, path)
    alarms = ok(client.get("/v1/alarms"))["items"]
    assert len(alarms) > len(release["before"]["/v1/alarms"]["items"])
    # The release's sentence for a regression gave intercepts, and not levels that occurred.
    del [alarm for alarm in release["alarms"] if alarm["stream"] == "regression"][-1]["summary"]
    undated = [alarm | {"created_at": None} for alarm in alarms]
    assert_holds(undated, [alarm | {"created_at": None} for alarm in release["alarms"]], "alarms")
    assert [event["type"] for event in receiver.events(2)] == ["alarm.raised"] * 2
