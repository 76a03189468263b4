"""No delivery worker runs here, so no URL is ever called."""

import pytest

from app.alerts import store
from app.alerts.outbox import Event, publish

pytestmark = pytest.mark.usefixtures("dns")

URL = "https://receiver.test/hook"


def create(client, **fields):
    response = client.post("/v1/webhooks", json={"url": URL} | fields)
    assert response.status_code == 201, response.text
    return f"/v1/webhooks/{response.json()['id']}"


def emit(client, *events):
    with client.app.state.services.database.write() as connection:
        return publish(connection, events)


def alarm(stream="a", summary="", **labels):
    return Event(type="alarm.raised", stream=stream, labels=labels, summary=summary)


def streams_sent_to(client, webhook):
    deliveries = client.get(f"{webhook}/deliveries").json()["items"]
    return sorted(delivery["event"]["stream"] for delivery in deliveries)


def test_a_webhook_from_creation_to_deletion(client):
    created = client.post("/v1/webhooks", json={"url": "https://me:hunter2@receiver.test/a?b=c"})
    secret, webhook = created.json()["secret"], f"/v1/webhooks/{created.json()['id']}"
    assert secret.startswith("whsec_")
    changed = client.patch(webhook, json={"format": "slack", "streams": ["a"]})
    assert changed.json()["url"] == "https://me:********@receiver.test/a?b=c"
    assert client.patch(webhook, json={}).json() == changed.json()
    for shown in (changed, client.get(webhook), client.get("/v1/webhooks")):
        assert '"slack"' in shown.text
        assert secret not in shown.text
        assert "hunter2" not in shown.text
    assert client.patch(webhook, json={"url": changed.json()["url"]}).status_code == 422
    cleared = client.patch(webhook, json={"streams": None}).json()
    assert (cleared["streams"], cleared["format"]) == (None, "slack")

    assert client.post(f"{webhook}/test").status_code == 202
    assert client.delete(webhook).status_code == 204
    for method, tail in [("GET", ""), ("DELETE", ""), ("POST", "/test"), ("GET", "/deliveries")]:
        assert client.request(method, webhook + tail).status_code == 404


@pytest.mark.parametrize("backend", ["sqlite"])
def test_unusable_webhooks_are_refused_with_the_cause(client, dns, monkeypatch):
    dns["internal.test"] = ["10.0.0.5"]
    bad_urls = ["", "ftp://a.test", "file:///x", "http://", "http://a.test:99999", "http://a b/"]
    for fields, cause in [
        *(({"url": url}, "http or https URL") for url in bad_urls),
        ({"url": "http://internal.test/"}, "BREAKLINE_WEBHOOK_ALLOW=10.0.0.5"),
        ({"url": "http://127.0.0.1:9/"}, "BREAKLINE_WEBHOOK_ALLOW=127.0.0.1"),
        ({"url": "http://[::1]:9/"}, "BREAKLINE_WEBHOOK_ALLOW=::1"),
        ({"format": "xml"}, "format"),
        ({"streams": []}, "streams"),
        ({"description": "a\0b"}, "description"),
        ({"secret": "mine"}, "secret is not a known field"),
    ]:
        response = client.post("/v1/webhooks", json={"url": URL} | fields)
        assert response.status_code == 422, fields
        assert cause in response.json()["detail"]
    webhook = create(client)
    for change in ({"url": "http://internal.test/"}, {"url": None}, {"enabled": None}):
        assert client.patch(webhook, json=change).status_code == 422
    monkeypatch.setattr(store, "MAX_WEBHOOKS", 1)
    assert client.post("/v1/webhooks", json={"url": URL}).status_code == 409


def test_an_event_must_pass_every_filter(client):
    expected = {
        create(client): ["eu.a", "eu.b", "us.a"],
        create(client, streams=["us.a", "eu.b"]): ["eu.b", "us.a"],
        create(client, streams=["eu.*"]): ["eu.a", "eu.b"],
        create(client, labels={"team": "x", "tier": "1"}): ["eu.a"],
        create(client, streams=["us.*"], labels={"team": "x"}): ["us.a"],
        create(client, events=["stream.silent"]): ["eu.b"],
    }
    silent = Event(type="stream.silent", stream="eu.b", summary="")
    assert emit(client, alarm("eu.a", team="x", tier="1"), alarm("us.a", team="x"), silent)
    assert {webhook: streams_sent_to(client, webhook) for webhook in expected} == expected


def test_a_disabled_webhook_is_given_nothing(client):
    webhook = create(client)
    client.patch(webhook, json={"enabled": False})
    assert not emit(client, alarm("missed"))
    assert client.post(f"{webhook}/test").status_code == 409
    client.patch(webhook, json={"enabled": True})
    assert emit(client, alarm("sent"))
    assert streams_sent_to(client, webhook) == ["sent"]


def test_an_event_is_rolled_back_with_its_cause(client):
    webhook = create(client)
    with client.app.state.services.database.write() as connection:
        assert publish(connection, [alarm()])
        connection.rollback()
    assert streams_sent_to(client, webhook) == client.get("/v1/events").json()["items"] == []


def test_events_and_deliveries_come_in_pages_newest_first(client):
    webhook = create(client)
    for number in range(5):
        emit(client, alarm("ab"[number % 2], summary=str(number)))

    def walk(path, **query):
        page = client.get(path, params=query | {"limit": 2}).json()
        rest = walk(path, **query | {"cursor": page["next"]}) if page["next"] else ""
        return "".join(item.get("event", item)["summary"] for item in page["items"]) + rest

    assert walk("/v1/events") == walk(f"{webhook}/deliveries", state="pending") == "43210"
    assert walk("/v1/events", stream="a") == "420"
    assert walk("/v1/events", type="stream.ended") == ""
    assert walk(f"{webhook}/deliveries", state="failed") == ""
