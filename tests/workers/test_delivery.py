import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
from sqlalchemy import select, update
from standardwebhooks import Webhook, WebhookVerificationError

from app.alerts import outbox
from app.alerts.models import deliveries
from app.records import SECOND, after
from tests.receiver import ALLOW_LOOPBACK, Receiver
from tests.servers import wait_until
from workers import delivery, retries
from workers.delivery import PER_WEBHOOK, deliver_webhooks
from workers.delivery_queue import claim_due, forget_events, record
from workers.retries import Verdict
from workers.sender import Outcome


@pytest.fixture
def service(make_client, monkeypatch):
    # With polling out of the way, whatever arrives was sent on a wake-up or at its due time.
    monkeypatch.setattr(delivery, "_POLL_SECONDS", 600)
    monkeypatch.setattr(retries, "FIRST_WAIT", 0.02)
    return make_client([deliver_webhooks], webhook_timeout=120, **ALLOW_LOOPBACK)


@pytest.fixture
def idle(make_client):
    """A service that delivers nothing."""
    return make_client(**ALLOW_LOOPBACK)


def emit(client, count=1, stream="a"):
    services = client.app.state.services
    event = outbox.Event(type="alarm.raised", stream=stream, summary="It moved.")
    with services.database.write() as connection:
        outbox.publish(connection, [event] * count)
    services.bus.publish(outbox.TOPIC)


def path_of(webhook):
    return f"/v1/webhooks/{webhook['id']}"


def listed(client, webhook, state=None):
    query = {"state": state} if state else {}
    return client.get(f"{path_of(webhook)}/deliveries", params=query).json()["items"]


def settled(client, webhook, state):
    return wait_until(lambda: listed(client, webhook, state), what=f"a {state} delivery")[0]


def test_a_failed_delivery_is_retried_under_one_id_and_can_be_redelivered(service, receiver):
    receiver.answer = lambda message: (500, {}, b"busy") if len(receiver.messages) < 3 else 200
    webhook = receiver.subscribe(service)
    queued = service.post(f"{path_of(webhook)}/test").json()
    log = settled(service, webhook, "delivered")["attempts"]
    assert [(a["number"], a["status"], a["response"]) for a in log] == [
        (1, 500, "busy"),
        (2, 500, "busy"),
        (3, 200, ""),
    ]
    path = f"{path_of(webhook)}/deliveries/{queued['id']}"
    assert service.post(f"{path}/redeliver").status_code == 202
    assert receiver.events(4) == [queued["event"]] * 4
    assert {message.id for message in receiver.messages} == {queued["id"]}
    wait_until(lambda: len(service.get(path).json()["attempts"]) == 4)


def test_a_delivery_fails_when_its_time_is_up(service, receiver, monkeypatch):
    monkeypatch.setattr(retries, "GIVE_UP_AFTER", 0.1)
    receiver.answer = lambda message: 404
    webhook = receiver.subscribe(service)
    emit(service)
    assert settled(service, webhook, "failed")["next_attempt_at"] is None
    assert service.get(path_of(webhook)).json()["enabled"]


def test_410_disables_the_webhook_until_it_is_enabled_again(service, receiver):
    receiver.answer = lambda message: 410
    webhook = receiver.subscribe(service)
    emit(service)
    settled(service, webhook, "failed")
    shown = service.get(path_of(webhook)).json()
    assert (shown["enabled"], shown["disabled_reason"]) == (False, "The receiver answered 410.")
    receiver.answer = lambda message: 204
    assert service.patch(path_of(webhook), json={"enabled": True}).json()["disabled_reason"] is None
    emit(service)
    settled(service, webhook, "delivered")
    assert len(receiver.messages) == 2


def test_retry_after_holds_back_every_message_to_that_receiver(service, receiver):
    answers = iter([(429, {"Retry-After": "1"}, b"")])
    receiver.answer = lambda message: next(answers, 204)
    webhook = receiver.subscribe(service)
    emit(service)
    wait_until(lambda: service.get(path_of(webhook)).json()["paused_until"])
    emit(service)
    refused, *later = receiver.wait(3)
    assert all(message.received_at - refused.received_at >= 1 for message in later)


def test_a_slow_receiver_delays_no_other(service, receiver):
    release = threading.Event()
    with Receiver(lambda message: release.wait(120) and 204) as slow:
        try:
            slow.subscribe(service, streams=["slow"])
            receiver.subscribe(service, streams=["fast"])
            emit(service, 3 * PER_WEBHOOK, "slow")
            slow.wait(PER_WEBHOOK)
            emit(service, 1, "fast")
            receiver.wait(1)
            assert len(slow.messages) == PER_WEBHOOK
        finally:
            release.set()
        assert len({message.id for message in slow.wait(3 * PER_WEBHOOK)}) == 3 * PER_WEBHOOK


def test_both_secrets_sign_until_the_overlap_ends(service, receiver):
    webhook = receiver.subscribe(service)
    rotate = f"{path_of(webhook)}/rotate-secret"
    first, second = webhook["secret"], service.post(rotate).json()["secret"]
    emit(service)
    [message] = receiver.wait(1)
    assert first != second
    for secret in (first, second):
        Webhook(secret).verify(message.body, message.headers)

    third = service.post(rotate, json={"overlap_seconds": 0}).json()["secret"]
    emit(service)
    message = receiver.wait(2)[1]
    Webhook(third).verify(message.body, message.headers)
    for secret in (first, second):
        with pytest.raises(WebhookVerificationError):
            Webhook(secret).verify(message.body, message.headers)


@pytest.mark.parametrize("backend", ["sqlite"])
def test_a_real_alarm_arrives_in_each_format(service, receiver):
    for format in ("slack", "alertmanager", "json"):
        receiver.subscribe(service, format=format, url=f"{receiver.url}/{format}")
    settings = {"mode": "classic", "training": 20, "labels": {"team": "water"}}
    service.put("/v1/streams/level", json=settings).raise_for_status()
    y = [step % 2 + (10 if step >= 30 else 0) for step in range(40)]
    [alarm] = service.post("/v1/streams/level/observations", json={"y": y}).json()["alarms"]
    bodies = {message.path.split("/")[-1]: message.json() for message in receiver.wait(3)}
    assert bodies["json"]["data"] == alarm
    assert alarm["summary"] in bodies["slack"]["text"]
    assert (
        bodies["alertmanager"][0]["labels"].items() >= {"stream": "level", "team": "water"}.items()
    )


@pytest.mark.parametrize("backend", ["postgresql"])
def test_redis_wakes_the_worker_of_another_replica(service, idle, receiver):
    webhook = receiver.subscribe(idle)
    idle.post(f"{path_of(webhook)}/test")
    assert receiver.events(1)[0]["type"] == "webhook.test"


def test_racing_workers_never_claim_the_same_delivery(idle, receiver):
    receiver.subscribe(idle)
    emit(idle, 120)

    def drain(_):
        taken = []
        while claims := claim_due(idle.app.state.services.database, 600, lambda _: 3)[0]:
            assert len(claims) <= 3
            taken += claims
        return taken

    with ThreadPoolExecutor(4) as pool:
        claimed = [claim for taken in pool.map(drain, range(4)) for claim in taken]
    assert len(claimed) == len({c.id for c in claimed}) == len({c.document for c in claimed}) == 120


@pytest.mark.parametrize("backend", ["postgresql"])
def test_a_claim_passes_over_a_locked_delivery(idle, receiver):
    receiver.subscribe(idle)
    emit(idle, 2)
    database = idle.app.state.services.database
    with database.write() as other_worker:
        locked = other_worker.scalar(select(deliveries.c.id).limit(1).with_for_update())
        [claim], _ = claim_due(database, 600, lambda _: 8)
    assert claim.id != locked


def test_a_lease_that_ends_passes_the_delivery_to_another_worker(idle, receiver):
    webhook = receiver.subscribe(idle)
    emit(idle)
    database = idle.app.state.services.database
    [stalled], _ = claim_due(database, 600, lambda _: 8)
    assert claim_due(database, 600, lambda _: 8) == ([], pytest.approx(600, abs=60))
    with database.write() as connection:
        lease_over = deliveries.c.next_attempt_at - 600 * SECOND
        connection.execute(update(deliveries).values(next_attempt_at=lease_over))
    [taken], _ = claim_due(database, 600, lambda _: 8)
    assert taken.id == stalled.id

    record(database, taken, Outcome(seconds=0, status=200), Verdict("delivered"))
    record(database, stalled, Outcome(seconds=0, error="Too late."), Verdict("pending", 1))
    [shown] = listed(idle, webhook)
    assert (shown["state"], len(shown["attempts"])) == ("delivered", 2)


def test_old_events_are_forgotten_unless_they_are_still_being_retried(idle, receiver):
    webhook = receiver.subscribe(idle)
    emit(idle, 2)
    database = idle.app.state.services.database
    [done], _ = claim_due(database, 600, lambda _: 1)
    record(database, done, Outcome(seconds=0, status=200), Verdict("delivered"))
    forget_events(database, after(-3600))
    assert len(listed(idle, webhook)) == 2
    forget_events(database, after(1))
    [kept] = listed(idle, webhook)
    assert kept["state"] == "pending"
    assert idle.get("/v1/events").json()["items"] == [kept["event"]]
