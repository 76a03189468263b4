import asyncio
import gc
import gzip
import threading
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from types import SimpleNamespace

import httpx
import orjson
import pytest

from app.cache import Cache
from app.security import bodies, keys, rate
from app.security.keys import Key
from app.security.rate import RateLimiter, TooManyRequests

OBSERVATIONS = "/v1/streams/a/observations"
JSON = {"Content-Type": "application/json"}
GZIP = JSON | {"Content-Encoding": "gzip"}
KILOBYTE = 1024


@pytest.fixture
def backend():
    return "sqlite"


@pytest.fixture
def small(make_client):
    """Takes bodies of up to 64 KB."""
    client = make_client(max_body_mb=1 / 16)
    client.put("/v1/streams/a", json={}).raise_for_status()
    yield client
    budget = client.app.state.gate.lanes["observations"].budget
    assert budget.free == budget.limits.in_memory * budget.limit, "a body was never released"


def post_in_chunks(client, chunks, headers=JSON):
    """The test client would join the chunks; this passes them on as they are asked for."""

    async def post():
        transport = httpx.ASGITransport(client.app)
        async with httpx.AsyncClient(transport=transport, base_url="http://127.0.0.1") as http:
            return await http.post(OBSERVATIONS, content=chunks, headers=headers)

    return client.portal.call(post)


def test_a_body_may_be_as_large_as_the_limit_and_no_larger(small):
    full = b'{"y": 1}'.ljust(64 * KILOBYTE)
    assert small.post(OBSERVATIONS, content=full, headers=JSON).status_code == 200
    assert small.post(OBSERVATIONS, content=gzip.compress(full), headers=GZIP).status_code == 200
    for body, headers in ((full + b" ", JSON), (gzip.compress(full + b" "), GZIP)):
        response = small.post(OBSERVATIONS, content=body, headers=headers)
        assert response.status_code == 413
        assert response.headers["content-type"] == "application/problem+json"
    assert small.get("/v1/streams/a").json()["count"] == 2


def test_an_endless_body_is_refused_as_soon_as_it_is_known_to_be_too_large(small):
    sent = []

    async def endless():
        while True:
            sent.append(KILOBYTE)
            yield b" " * KILOBYTE

    declared = JSON | {"Content-Length": str(10**12)}
    assert (post_in_chunks(small, endless(), declared).status_code, len(sent)) == (413, 0)
    assert (post_in_chunks(small, endless()).status_code, len(sent)) == (413, 65)


def test_a_chunked_body_arrives_whole_unless_it_stalls(small, monkeypatch):
    async def chunks(pause):
        yield b'{"y": [1, '
        await asyncio.sleep(pause)
        yield b"2, 3]}"

    assert post_in_chunks(small, chunks(0)).json()["accepted"] == 3
    monkeypatch.setattr(bodies, "UPLOAD_SECONDS", 0.05)
    assert post_in_chunks(small, chunks(600)).status_code == 408


def test_bad_compression_nesting_and_urls_are_refused(small):
    deep = b'{"y": ' + b"[" * 30_000 + b"]" * 30_000 + b"}"
    for body, headers, status, cause in [
        (gzip.compress(bytes(30_000_000)), GZIP, 413, "after decompression"),
        (b"plain", GZIP, 400, "not valid gzip"),
        (gzip.compress(b'{"y": 1}')[:-6], GZIP, 400, "not valid gzip"),
        (b"{}", {"Content-Encoding": "br"}, 415, "gzip"),
        (deep, JSON, 422, "32 levels"),
        (deep, {}, 422, "32 levels"),
        (gzip.compress(deep), GZIP, 422, "32 levels"),
    ]:
        response = small.post(OBSERVATIONS, content=body, headers=headers)
        assert response.status_code == status
        assert cause in response.json()["detail"]
    for path in ("/v1/jobs/a%00", "/v1/events?stream=%00", "/v1/events?stream=" + "a" * 9000):
        assert small.get(path).status_code == 422


def test_bodies_that_would_fill_the_memory_get_503_but_small_ones_pass(small):
    budget = small.app.state.gate.lanes["observations"].budget
    held, budget.free = budget.free - 4, 4
    response = small.post(OBSERVATIONS, content=b'{"y": 1}'.ljust(60 * KILOBYTE), headers=JSON)
    assert small.post(OBSERVATIONS, json={"y": 1}).status_code == 200
    budget.free += held
    assert (response.status_code, response.headers["retry-after"]) == (503, "1")


def test_overload_gets_503_while_the_probes_still_answer(make_client):
    client = make_client(max_concurrent_requests=1)
    entered, release = threading.Event(), threading.Event()

    @client.app.get("/v1/slow")
    def slow():
        entered.set()
        release.wait(60)

    with ThreadPoolExecutor(1) as pool:
        first = pool.submit(client.get, "/v1/slow")
        entered.wait(60)
        refused, probe = client.get("/v1/streams"), client.get("/healthz")
        release.set()
    assert (refused.status_code, refused.headers["retry-after"]) == (503, "1")
    assert probe.status_code == first.result().status_code == 200
    assert client.get("/v1/streams").status_code == 200


@pytest.fixture
def clock(monkeypatch):
    """The rate limiter's time, which moves only when the test moves it."""
    clock = SimpleNamespace(now=0.0)
    monkeypatch.setattr(rate, "time", SimpleNamespace(monotonic=lambda: clock.now))
    return clock


def test_each_key_has_its_own_rate(services, make_client, clock):
    usual = {"X-API-Key": keys.create(services.database, "usual", "read")[1]}
    slow = {"X-API-Key": keys.create(services.database, "slow", "read", rate_limit=2)[1]}
    client = make_client(rate_limit=4)

    def served(headers):
        answers = [client.get("/v1/jobs", headers=headers) for _ in range(6)]
        assert (answers[-1].status_code, answers[-1].headers["retry-after"]) == (429, "1")
        return sum(answer.status_code == 200 for answer in answers)

    assert (served(slow), served(usual)) == (2, 4)
    clock.now += 0.5
    assert (served(slow), served(usual)) == (1, 2)
    clock.now += 3600
    assert served(usual) == 4


def test_replicas_share_one_rate_through_redis(redis_settings, clock):
    def spend_all(limiter):
        for spent in range(1000):
            try:
                limiter.spend(Key("k", "read"))
            except TooManyRequests:
                return spent
        return 1000

    with closing(Cache(redis_settings["redis_url"], redis_settings["redis_prefix"])) as cache:
        replicas = [RateLimiter(100, cache) for _ in range(3)]
        served = 0
        for step in range(80):
            if step == 40:
                cache.client.delete(cache.key("requests"))
            for replica in replicas:
                asyncio.run(replica.share())
                served += spend_all(replica)
            clock.now += rate.SHARE_SECONDS
    # Twenty seconds at 100, plus the opening bursts. Unshared, it would be over 6,000.
    assert 2000 <= served <= 2500


def test_a_body_may_be_filled_with_short_values(client):
    x = dict.fromkeys((f"x{number}" for number in range(17)), [1] * 250_000)
    client.put("/v1/streams/wide", json={"regressors": list(x)})
    body = orjson.dumps({"y": [None] * 249_999 + [1], "x": x})
    receipt = client.post("/v1/streams/wide/observations", content=body, headers=JSON).json()
    assert (receipt["accepted"], receipt["skipped"]) == (1, 249_999)


def test_millions_of_rows_are_refused_without_being_passed_to_the_method(client, monkeypatch):
    monkeypatch.delattr(client.app.state, "short_work")
    body = b'{"y":[' + b"1," * 3_000_000 + b"null]}"
    response = client.post("/v1/diagnose", content=body, headers=JSON)
    assert response.status_code == 422
    assert "at most 1,000,000 observations, but got 3,000,000" in response.json()["detail"]


def test_all_lanes_parse_their_largest_bodies_in_one_thread(client):
    lanes = client.app.state.gate.lanes.values()
    assert len({lane.pool_for(8 << 20) for lane in lanes}) == len(lanes)
    assert len({lane.pool_for(9 << 20) for lane in lanes}) == 1


@pytest.mark.parametrize(
    ("path", "start", "status"),
    [
        (OBSERVATIONS, b"[" * 40, 422),
        (OBSERVATIONS, b'{"z":1}', 422),
        ("/v1/streams/absent/observations", b'{"y":1}', 404),
        (OBSERVATIONS, b'{"y":[1,2],"time":[1,1]}', 409),
        ("/v1/tests/sup-wald", b'{"y":[1,2]}', 422),
        ("/v1/replay", b'{"y":["a"]}', 422),
    ],
)
def test_a_refused_body_is_freed_without_the_garbage_collector(client, path, start, status):
    client.put(OBSERVATIONS.removesuffix("/observations"), json={})
    # Compressed, so that the copy which is counted is the service's own.
    body = gzip.compress(start + b" " * 4_000_000)
    client.post(path, content=body, headers=GZIP)
    gc.disable()
    tracemalloc.start()
    try:
        for _ in range(4):
            assert client.post(path, content=body, headers=GZIP).status_code == status
        held, _ = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
        gc.enable()
    assert held < 8_000_000
