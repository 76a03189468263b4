"""Against a real Alertmanager."""

import shutil
from contextlib import suppress

import httpx
import pytest
from sqlalchemy import update

from app.alerts.models import deliveries
from app.streams.models import streams
from app.streams.silence import check_silence
from tests.fleet import Fleet
from tests.receiver import ALLOW_LOOPBACK
from tests.servers import Process, free_port, wait_until
from tests.stream_calls import Stream, ok
from workers import retries
from workers.delivery import deliver_webhooks
from workers.incidents import group_alarms
from workers.repeats import repeat_alerts

PROGRAM = shutil.which("prometheus-alertmanager") or shutil.which("alertmanager")


class Alertmanager(Process):
    def __init__(self, folder):
        port = free_port()
        (folder / "am.yml").write_text("route: {receiver: none}\nreceivers: [{name: none}]\n")
        flags = ["--config.file=am.yml", "--storage.path=am", "--cluster.listen-address="]
        command = [PROGRAM, *flags, f"--web.listen-address=127.0.0.1:{port}"]
        super().__init__(command, folder / "alertmanager.log", port, cwd=folder)
        self.url = f"http://127.0.0.1:{port}/api/v2/alerts"
        self._http = httpx.Client(trust_env=False, verify=False, headers={"Connection": "close"})

    def ready(self):
        with suppress(httpx.TransportError):
            return self._http.get(self.url).is_success
        return False

    def firing(self, label="alertname"):
        return sorted(alert["labels"].get(label) for alert in self._http.get(self.url).json())

    def wait_for(self, values, label="alertname"):
        wait_until(lambda: self.firing(label) == values, what=f"{label} to be {values}")


@pytest.fixture
def alertmanager(tmp_path):
    if PROGRAM is None:
        pytest.skip("needs prometheus-alertmanager on PATH")
    with Alertmanager(tmp_path) as running:
        yield running


def subscribe(client, alertmanager, **fields):
    body = {"url": alertmanager.url, "format": "alertmanager", **fields}
    return ok(client.post("/v1/webhooks", json=body), 201)["id"]


@pytest.mark.parametrize("backend", ["postgresql"])
def test_alerts_fire_outlive_a_restart_and_resolve(make_client, alertmanager):
    workers = [deliver_webhooks, repeat_alerts, group_alarms]
    client = make_client(workers, alert_repeat_seconds=0.1, **ALLOW_LOOPBACK)
    subscribe(client, alertmanager, events=["alarm.raised"])
    subscribe(client, alertmanager, group_by=["service"], group_wait=0)
    fleet = Fleet(client, cart=2)
    everything = ["BreaklineAlarm", "BreaklineAlarm", "BreaklineIncident"]
    fleet.fail(fleet.names)
    alertmanager.wait_for(everything)
    alertmanager.kill()
    alertmanager.start()
    alertmanager.wait_for(everything)
    fleet.fail(["cart-1"], minutes=25)
    alertmanager.wait_for(everything[1:])
    fleet.recover()
    alertmanager.wait_for([])

    fleet.fail(fleet.names)
    alertmanager.wait_for(everything)
    [incident] = ok(client.get("/v1/incidents?state=open"))["items"]
    ok(client.post(f"/v1/incidents/{incident['id']}/close"))
    alertmanager.wait_for([])


def fall_silent(client, name="s"):
    """Makes it look as if the stream had last been heard long ago."""
    stream = Stream(client, name, expect_every="1h", labels={"team": "old"})
    services = client.app.state.services
    with services.database.write() as connection:
        connection.execute(update(streams).where(streams.c.name == name).values(created_at=1))
    check_silence(services)
    return stream


# These run without repeats, which would hide a wrong delivery.
@pytest.mark.parametrize("backend", ["sqlite"])
def test_relabelling_unwatching_or_deleting_a_silent_stream_resolves_it(make_client, alertmanager):
    client = make_client([deliver_webhooks], **ALLOW_LOOPBACK)
    subscribe(client, alertmanager)
    for name in ("deleted", "relabelled", "unwatched"):
        fall_silent(client, name)
    alertmanager.wait_for(["old"] * 3, "team")
    client.delete("/v1/streams/deleted")
    client.patch("/v1/streams/unwatched", json={"expect_every": None, "labels": {"team": "x"}})
    client.patch("/v1/streams/relabelled", json={"labels": {"team": "new"}})
    alertmanager.wait_for(["new"], "team")
    ok(client.post("/v1/streams/relabelled/observations", json={"y": 1}))
    check_silence(client.app.state.services)
    alertmanager.wait_for([])


def test_a_retried_silence_cannot_overtake_its_end(make_client, alertmanager, monkeypatch):
    monkeypatch.setattr(retries, "FIRST_WAIT", 3000)
    client = make_client([deliver_webhooks], **ALLOW_LOOPBACK)
    services, path = client.app.state.services, f"/v1/webhooks/{subscribe(client, alertmanager)}"

    def queued():
        return ok(client.get(f"{path}/deliveries"))["items"][::-1]

    alertmanager.kill()
    stream = fall_silent(client)
    wait_until(lambda: queued()[0]["attempts"])
    alertmanager.start()
    stream.post({"y": 1})
    check_silence(services)
    # This one is queued after the end, and is free to go.
    client.post(f"{path}/test")
    alertmanager.wait_for(["BreaklineTest"])
    assert [each["state"] for each in queued()[:2]] == ["pending", "pending"]
    with services.database.write() as connection:
        connection.execute(
            update(deliveries).where(deliveries.c.failures > 0).values(next_attempt_at=0)
        )
    wait_until(lambda: {each["state"] for each in queued()} == {"delivered"})
    assert alertmanager.firing() == ["BreaklineTest"]
