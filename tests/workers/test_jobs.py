"""Short analyses and jobs, from the route to the child process."""

import os
import shutil
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import pytest
import redis
from fastapi import Request

from app.jobs import kinds, service, store
from app.security import keys
from tests import job_kinds
from tests.servers import Breakline, Process, free_port, wait_until
from workers.jobs import run_jobs


@pytest.fixture
def start(make_client, monkeypatch):
    """Starts a service that has a route for the kinds in `job_kinds`."""
    for name, function in job_kinds.KINDS.items():
        monkeypatch.setitem(kinds.KINDS, name, function)

    async def analyse(request: Request, kind: str, seconds: float = 60):
        return await service.run_or_queue(request, kind, await request.json(), seconds=seconds)

    def started(*background, **settings):
        client = make_client(background, **{"job_niceness": 0} | settings)
        client.app.post("/v1/yield-curves/controlled/{kind}")(analyse)
        return client

    return started


class Gate:
    """The test's side of `job_kinds.gated`."""

    def __init__(self, folder):
        folder.mkdir()
        self.folder = folder
        self.payload = {"folder": str(folder)}

    def wait_for_runs(self, count):
        wait_until(lambda: len(self.pids()) >= count, what=f"{count} runs")
        return self.pids()

    def pids(self):
        return {int(file.stem) for file in self.folder.glob("*.pid")}

    def open(self):
        (self.folder / "open").touch()


@pytest.fixture
def gate(tmp_path):
    return Gate(tmp_path / "gate")


def ask(client, kind, payload=None, seconds=60, **options):
    path = f"/v1/yield-curves/controlled/{kind}?seconds={seconds}"
    return client.post(path, json=payload or {}, **options)


def submit(client, kind, payload=None, **options):
    response = ask(client, kind, payload, **options)
    assert (response.status_code, response.json()["state"]) == (202, "queued")
    return response.headers["location"]


def reached(client, job, **wanted):
    def matching():
        shown = client.get(job).json()
        return shown if wanted.items() <= shown.items() else None

    return wait_until(matching, what=str(wanted))


def is_gone(pid):
    state = subprocess.run(["ps", "-o", "stat=", "-p", str(pid)], capture_output=True).stdout
    return state.strip()[:1] in (b"", b"Z")


@pytest.mark.parametrize("backend", ["sqlite"])
def test_short_work_is_answered_at_once_by_a_kept_process_of_lower_priority(start, monkeypatch):
    client = start(job_niceness=1)
    first, second = (ask(client, "describe", {"a": "é\n"}, seconds=1).json() for _ in range(2))
    assert first == second
    assert first["payload"] == {"a": "é\n"}
    assert first["column"] == [None, 4.0]
    assert first["pid"] != os.getpid()
    assert first["niceness"] == min(19, os.nice(0) + 1)
    assert client.get("/v1/jobs").json()["items"] == []

    refused = ask(client, "refuse", seconds=1)
    assert (refused.status_code, refused.json()["detail"][:11]) == (422, "At least 20")
    failed = ask(client, "fail", seconds=1)
    assert failed.status_code == 500
    assert "internal detail" not in failed.text
    assert ask(client, "die", seconds=1).status_code == 503
    monkeypatch.setattr(service, "MAX_WAITING", 0)
    assert ask(client, "describe", seconds=1).headers["retry-after"] == "5"


def test_a_job_shows_its_progress_and_any_replica_gives_its_result(start, gate):
    client, other = start(run_jobs), start()
    job = submit(client, "gated", gate.payload)
    assert reached(other, job, state="running", progress=0.5)["result"] is None
    assert ask(client, "describe", seconds=1).status_code == 200, "short work waited for the job"
    gate.open()
    done = reached(other, job, state="succeeded", progress=1, attempts=1)
    assert {done["result"]["pid"]} == gate.pids()
    assert client.post(f"{job}/cancel").status_code == 409
    assert [item["id"] for item in client.get("/v1/jobs?state=succeeded").json()["items"]] == [
        done["id"]
    ]
    assert client.delete(job).status_code == 204
    assert client.get(job).status_code == 404


def test_cancelling_kills_a_running_job_and_skips_a_queued_one(start, gate):
    client = start(run_jobs)
    running = submit(client, "gated", gate.payload)
    [pid] = gate.wait_for_runs(1)
    queued = submit(client, "gated", gate.payload)
    for job in (queued, running, running):
        assert client.post(f"{job}/cancel").json()["state"] == "cancelled"
    wait_until(lambda: is_gone(pid))
    following = submit(client, "describe", seconds=0, headers={"Prefer": "respond-async"})
    reached(client, following, state="succeeded")
    assert client.get(queued).json()["attempts"] == 0


def test_a_failed_job_says_why(start):
    client = start(run_jobs)
    for kind, status, cause, attempts in [
        ("refuse", 422, "At least 20", 1),
        ("fail", 500, "the log has the cause", 1),
        ("die", 500, "died 3 times", 3),
    ]:
        job = reached(client, submit(client, kind), state="failed")
        assert (job["error"]["status"], job["attempts"]) == (status, attempts)
        assert cause in job["error"]["detail"]


@pytest.mark.parametrize("backend", ["sqlite"])
def test_short_work_that_overruns_makes_way_for_the_next(start, gate, monkeypatch):
    client = start()
    with monkeypatch.context() as patch:
        patch.setattr(service, "LONGEST_SHORT_SECONDS", 0.3)
        assert "respond-async" in ask(client, "gated", gate.payload, seconds=1).json()["detail"]
    assert ask(client, "describe", seconds=1).status_code == 200


@pytest.mark.parametrize("backend", ["sqlite"])
def test_a_job_is_stopped_at_the_time_limit(start, gate):
    client = start(run_jobs, job_time_limit=0.3)
    job = reached(client, submit(client, "gated", gate.payload), state="failed")
    assert "limit of 0.3 seconds" in job["error"]["detail"]


def test_the_queue_is_bounded_and_only_finished_jobs_expire(start, monkeypatch):
    monkeypatch.setattr(store, "MAX_UNFINISHED", 2)
    client = start()
    cancelled, waiting = submit(client, "describe"), submit(client, "describe")
    assert ask(client, "describe").status_code == 503
    client.post(f"{cancelled}/cancel")
    submit(client, "describe")
    store.forget_finished(client.app.state.services.database, before=2**62)
    assert [client.get(job).status_code for job in (cancelled, waiting)] == [404, 200]


def test_a_worker_that_lost_its_lease_cannot_finish_the_job(start):
    client = start()
    job, database = submit(client, "describe"), client.app.state.services.database
    stalled = store.claim(database, lease=-1)
    assert store.claim(database, lease=60) is None
    assert store.recover_abandoned(database) == 1
    current = store.claim(database, lease=60)
    assert store.recover_abandoned(database) == 0
    assert not store.renew(database, stalled, 60, 0.5)
    store.succeed(database, stalled, b'{"by": "stalled"}')
    store.succeed(database, current, b'{"by": "current"}')
    assert client.get(job).json()["result"] == {"by": "current"}


@pytest.mark.parametrize("backend", ["sqlite"])
def test_a_read_key_stops_only_its_own_jobs(start, services):
    mine, theirs, writer = (
        {"X-API-Key": keys.create(services.database, "k", scope)[1]}
        for scope in ("read", "read", "write")
    )
    client = start()
    job = submit(client, "describe", headers=mine)
    assert client.post(f"{job}/cancel", headers=theirs).status_code == 403
    assert client.delete(job, headers=theirs).status_code == 403
    assert client.post(f"{job}/cancel", headers=mine).status_code == 200
    assert client.delete(job, headers=writer).status_code == 204


def test_a_job_runs_again_when_its_worker_is_killed_or_stopped(start, storage, gate, tmp_path):
    client = start()
    checkout = Path(job_kinds.__file__).parents[1]
    program = ["env", f"PYTHONPATH={checkout}", sys.executable, "-m", job_kinds.__name__]
    worker = Breakline(tmp_path, "worker", program=program, **storage, job_lease=3, job_niceness=0)
    job = submit(client, "gated", gate.payload)
    with worker:
        [orphan] = gate.wait_for_runs(1)
        worker.kill()
        wait_until(lambda: is_gone(orphan), what="the child to follow its worker")

        worker.start()
        gate.wait_for_runs(2)
        worker.stop()
        assert worker.process.returncode == 0
        assert client.get(job).json()["state"] == "queued"
    gate.open()
    start(run_jobs)
    reached(client, job, state="succeeded", attempts=3)


@pytest.fixture
def broker(tmp_path):
    if not shutil.which("redis-server"):
        pytest.skip("needs redis-server")
    port = free_port()
    command = ["redis-server", "--bind", "127.0.0.1", "--port", str(port), "--save", ""]
    with ExitStack() as stack:
        server = stack.enter_context(Process(command, tmp_path / "redis.log", port, cwd=tmp_path))
        server.url = f"redis://127.0.0.1:{port}/0"
        server.client = stack.enter_context(redis.Redis.from_url(server.url))
        yield server


@pytest.mark.parametrize("backend", ["postgresql"])
@pytest.mark.parametrize("fault", ["flush", "restart"])
def test_jobs_survive_the_loss_of_their_broker(broker, start, gate, fault):
    client = start(run_jobs, redis_url=broker.url, redis_prefix="own", job_lease=3)
    jobs = [submit(client, "gated", gate.payload)]
    gate.wait_for_runs(1)
    jobs.append(submit(client, "describe"))
    wait_until(lambda: broker.client.llen("own:jobs:default"), what="the job to be in the broker")
    if fault == "flush":
        broker.client.flushall()
    else:
        broker.kill()
        jobs.append(submit(client, "describe"))
        assert client.get("/readyz").json()["redis"] == "down"
        broker.start()
    gate.open()
    for job in jobs:
        reached(client, job, state="succeeded")
