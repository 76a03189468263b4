"""Sent to a local receiver, and checked against the limits that the two services publish."""

from datetime import datetime
from itertools import pairwise

import pytest

from app.alerts.formats import slack
from tests.fleet import Fleet
from tests.receiver import ALLOW_LOOPBACK, Receiver
from tests.stream_calls import ok
from workers.delivery import deliver_webhooks
from workers.incidents import group_alarms

KEY = "R" * 32
PUBLIC = "https://example.org/breakline"
MARKUP = "<!channel> <http://a|b> " + "é" * 200


def assert_fits_slack(message):
    header, *blocks = message["blocks"]
    assert 0 < len(header["text"]["text"]) <= 150
    assert len(blocks) < 50
    assert len(message["text"]) <= 40_000
    assert "<" not in message["text"]
    *plain, link = (text for block in blocks for text in block.get("elements") or [block["text"]])
    assert all(text["type"] == "plain_text" and 0 < len(text["text"]) <= 3000 for text in plain)
    assert link["text"].startswith(f"<{PUBLIC}/#/")
    assert len(link["text"]) <= 3000


def assert_fits_pagerduty(sent):
    event = sent.json()
    assert len(sent.body) <= 512_000
    assert (event["routing_key"], len(event["dedup_key"]) <= 255) == (KEY, True)
    if event["event_action"] == "trigger":
        payload = event["payload"]
        assert 0 < len(payload["summary"].encode()) <= 1024
        assert payload["source"]
        assert payload["severity"] in ("critical", "error", "warning", "info")
        assert datetime.fromisoformat(payload["timestamp"])
        assert event["links"][0]["href"].startswith(f"{PUBLIC}/#/")


@pytest.mark.parametrize("backend", ["sqlite"])
@pytest.mark.parametrize(("group_by", "alerts"), [(None, 2), ([], 1)])
def test_the_longest_messages_fit_and_each_trigger_is_resolved(
    make_client, receiver, monkeypatch, group_by, alerts
):
    monkeypatch.setattr(slack, "SECONDS_APART", 0)
    client = make_client([deliver_webhooks, group_alarms], public_url=PUBLIC, **ALLOW_LOOPBACK)
    fleet = Fleet(client, prefix="n" * 190, cart=2, mail=1)
    for name in fleet.of("cart"):
        labels = {f"k{number}".ljust(63, "x"): MARKUP for number in range(32)}
        ok(client.patch(f"/v1/streams/{name}", json={"labels": labels}))
    for _ in range(3):
        ok(client.post("/v1/markers", json={"time": fleet.time, "text": MARKUP * 2}), 201)
    with Receiver() as chat:
        chat.subscribe(client, format="slack", group_by=group_by, group_wait=0)
        webhook = receiver.subscribe(
            client, format="pagerduty", routing_key=KEY, group_by=group_by, group_wait=0
        )
        assert KEY not in str(webhook) + client.get("/v1/webhooks").text
        fleet.fail(fleet.of("cart"))
        receiver.wait(alerts)
        fleet.recover()
        for message in chat.wait(2 * alerts):
            assert_fits_slack(message.json())
    for message in receiver.wait(2 * alerts):
        assert_fits_pagerduty(message)
    sent = [(event["event_action"], event["dedup_key"]) for event in receiver.events()]
    keys = {key for _, key in sent}
    assert len(keys) == alerts
    assert set(sent[:alerts]) == {("trigger", key) for key in keys}
    assert set(sent[alerts:]) == {("resolve", key) for key in keys}


def test_two_workers_keep_slack_to_its_pace(make_client, receiver, monkeypatch):
    monkeypatch.setattr(slack, "SECONDS_APART", 0.15)
    client, _ = (make_client([deliver_webhooks], **ALLOW_LOOPBACK) for _ in range(2))
    webhook = receiver.subscribe(client, format="slack")
    for _ in range(4):
        client.post(f"/v1/webhooks/{webhook['id']}/test")
    times = [message.received_at for message in receiver.wait(4)]
    assert min(later - earlier for earlier, later in pairwise(times)) >= 0.15
