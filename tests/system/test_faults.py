"""Two replicas and a worker, with clients that race and retry while things break."""

import itertools
import shutil
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import httpx
import psycopg
import pytest
import redis

from tests.cluster import own_service, paused, postgres_programs
from tests.servers import wait_until
from tests.stream_calls import Stream, ok, refused, series, timed

pytestmark = pytest.mark.skipif(
    not (postgres_programs() and shutil.which("redis-server")),
    reason="needs the programs initdb, postgres and redis-server",
)

# The level moves every 60 observations, so alarms are raised throughout.
VALUES = [y + 6 * (i // 60 % 2) for i, y in enumerate(series(200_000))]
STEP = 5


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    with own_service(tmp_path_factory.mktemp("cluster")) as service:
        yield service


class Traffic:
    """Two clients send the same timed series, and two others distinct values with keys."""

    def __init__(self, cluster, name):
        self._clients, self._stop = cluster.clients, threading.Event()
        self.timed = Stream(cluster.clients[0], f"{name}-timed", training=20)
        self.keyed = Stream(cluster.clients[0], f"{name}-keyed", mode="classic", training=20)
        self.answers = 0
        self._pool = ThreadPoolExecutor(4)
        senders = (self._send_timed, self._send_keyed)
        self._senders = [self._pool.submit(send, side) for send in senders for side in (0, 1)]

    def flows(self, answers=60):
        """Returns once this many more requests have been acknowledged."""
        target = self.answers + answers
        wait_until(lambda: self.answers >= target or any(s.done() for s in self._senders))
        for sender in filter(lambda sender: sender.done(), self._senders):
            sender.result()

    def stop(self):
        self._stop.set()
        return [sender.result() for sender in self._senders]

    def _send_timed(self, side):
        for sent in itertools.count(0, STEP):
            if self._stop.is_set():
                return VALUES[:sent]
            self._insist(self.timed, side + sent, timed(VALUES[sent : sent + STEP], sent), {})
        return None

    def _send_keyed(self, side):
        own = VALUES[side::2]
        for sent in itertools.count():
            if self._stop.is_set():
                return own[:sent]
            self._insist(self.keyed, sent, {"y": own[sent]}, {"Idempotency-Key": f"{side}-{sent}"})
        return None

    def _insist(self, stream, turn, body, headers):
        for attempt in range(3000):
            with suppress(httpx.TransportError):
                client = self._clients[(turn + attempt) % 2]
                response = client.post(f"{stream.url}/observations", json=body, headers=headers)
                if response.status_code != 503:
                    ok(response)
                    self.answers += 1
                    return
            time.sleep(0.02)
        raise AssertionError("the service never came back")


def kill_a_replica(cluster, traffic):
    cluster.replicas[1].kill()
    traffic.flows()
    cluster.replicas[1].start()


def kill_the_worker_during_a_delivery(cluster, traffic):
    killed = threading.Event()

    def kill_before_answering(message):
        cluster.receiver.answer = lambda message: 204
        cluster.worker.kill()
        killed.set()
        return 204

    cluster.receiver.answer = kill_before_answering
    assert killed.wait(60)
    traffic.flows()
    cluster.worker.start()


def flush_redis(cluster, traffic):
    with redis.Redis.from_url(cluster.redis.url) as client:
        wait_until(lambda: client.keys("*:state:*"))
        client.flushall()


def stop_redis(cluster, traffic):
    cluster.redis.kill()
    traffic.flows(120)
    cluster.redis.start()


def crash_postgres(cluster, traffic):
    cluster.postgres.kill()
    assert cluster.clients[0].get("/v1/streams").status_code == 503
    cluster.postgres.start()


@pytest.mark.parametrize(
    "fault",
    [kill_a_replica, kill_the_worker_during_a_delivery, flush_redis, stop_redis, crash_postgres],
)
def test_a_fault_loses_and_doubles_nothing(cluster, fault):
    traffic = Traffic(cluster, fault.__name__)
    try:
        traffic.flows()
        fault(cluster, traffic)
        traffic.flows()
    finally:
        *same_series, left, right = traffic.stop()

    traffic.timed.assert_equals_library(max(same_series, key=len))
    stored = traffic.keyed.get("/path", limit=100_000)["y"]
    assert sorted(stored) == sorted(left + right)
    traffic.keyed.assert_equals_library(stored)

    raised = {a["id"] for s in (traffic.timed, traffic.keyed) for a in s.alarms(limit=1000)}
    assert raised
    wait_until(lambda: raised <= {event["data"]["id"] for event in cluster.receiver.events()})
    deliveries = {(m.json()["data"]["id"], m.id) for m in cluster.receiver.messages}
    assert len(deliveries) == len({alarm for alarm, _ in deliveries})


def test_a_replica_paused_inside_a_write_holds_up_that_stream_alone(cluster):
    stalling, healthy = cluster.clients
    held, other = Stream(healthy, "held"), Stream(healthy, "not-held")
    url, waiting = f"{held.url}/observations", "SELECT pid FROM pg_locks WHERE NOT granted"
    with ThreadPoolExecutor(2) as pool, psycopg.connect(cluster.postgres.url) as session:
        # The replica has locked the stream by the time that it waits for this table. Its own
        # wait is short, so it may take several attempts to pause it there.
        def send_until_waiting():
            session.execute("LOCK observations IN SHARE MODE")
            sent = pool.submit(stalling.post, url, json={"y": 1})
            wait_until(lambda: sent.done() or session.execute(waiting).fetchall())
            return sent

        for _ in range(20):
            sent = send_until_waiting()
            with paused(cluster.replicas[0].process.pid):
                is_inside = session.execute(waiting).fetchall()
                session.commit()
                if is_inside:
                    blocked = pool.submit(held.send, {"y": 2})
                    assert [other.post({"y": y})["count"] for y in range(3)] == [1, 2, 3]
                    assert not blocked.done()
                    assert "'held'" in refused(blocked.result(), 503)
                    wait_until(lambda: held.send({"y": 3}).status_code == 200)
                    break
        assert sent.result().status_code == 503
    assert held.get("/path")["y"] == [3]
    assert ok(stalling.post(url, json={"y": 4}))["count"] == 2


def test_a_frozen_database_is_a_503_rather_than_a_hang(cluster):
    client = cluster.clients[0]
    stream = Stream(client, "frozen")
    stream.post(timed([1]))
    with ThreadPoolExecutor(2) as pool, cluster.postgres.frozen():
        post, probe = pool.submit(stream.send, timed([2], 1)), pool.submit(client.get, "/readyz")
        assert "database" in refused(probe.result(30), 503)
        assert "database" in refused(post.result(30), 503)
    wait_until(lambda: stream.send(timed([2], 1)).status_code == 200)
    assert stream.get("/path")["y"] == [1, 2]
