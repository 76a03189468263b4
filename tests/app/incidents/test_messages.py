"""What each kind of webhook is sent."""

import time

import pytest
from sqlalchemy import update

from app.alerts.models import webhooks
from app.incidents import messages
from tests.fleet import HISTORY, START, Fleet
from tests.stream_calls import ok, refused

one_database = pytest.mark.parametrize("backend", ["sqlite"])


def test_failures_in_two_services_are_two_incidents_but_one_message_to_an_ungrouped_view(desk):
    fleet = Fleet(desk.client, cart=3, search=2, mail=1)
    by_service, overall = desk.webhook(group_by=["service"]), desk.webhook(group_by=[])
    search_only = desk.webhook(group_by=[], labels={"service": "search"})
    fleet.fail(fleet.of("cart") + fleet.of("search"))
    incidents = {each["labels"]["service"]: each["id"] for each in desk.incidents()}
    assert {
        (e["labels"]["service"], e["data"]["id"], e["data"]["streams"]) for e in by_service()
    } == {
        ("cart", incidents["cart"], 3),
        ("search", incidents["search"], 2),
    }
    [opened] = overall()
    assert (opened["data"]["streams"], opened["data"]["incidents"]) == (
        5,
        sorted(incidents.values()),
    )
    assert opened["url"] == f"http://127.0.0.1/#/incidents/{opened['data']['id']}"
    assert [event["data"]["streams"] for event in search_only()] == [2]
    beside = desk.get(f"incidents/{incidents['cart']}")["concurrent"]
    assert [each["id"] for each in beside] == [incidents["search"]]

    fleet.fail(fleet.of("cart"), minutes=25)
    assert (len(by_service()), len(overall()), len(search_only())) == (3, 1, 2)
    fleet.recover()
    assert overall.types() == ["incident.opened", "incident.closed"]
    assert overall()[1]["summary"].startswith("It is over: 5 recovered.")


@one_database
def test_a_message_waits_for_more_alarms_and_updates_are_rare(desk, monkeypatch):
    fleet = Fleet(desk.client, cart=12)
    events, patient = desk.webhook(group_by=[]), desk.webhook(group_by=[])
    ok(desk.client.patch(f"/v1/webhooks/{patient.id}", json={"group_wait": "1h"}))
    records = fleet.records(12, dict.fromkeys(fleet.names, 10))

    def fail(*numbers):
        names = [f"cart-{number}" for number in numbers]
        ok(desk.client.post("/v1/observations", json=[r for r in records if r["stream"] in names]))
        return [(event["type"], event["data"]["streams"]) for event in events()]

    assert fail(0, 1) == fail(2) == [("incident.opened", 2)]
    monkeypatch.setattr(messages, "FIRST_UPDATE_SECONDS", 0)
    assert fail(3)[1:] == fail(4)[1:] == [("incident.updated", 4)]
    assert patient() == []


@one_database
def test_a_released_webhook_gets_no_new_kind_of_event(desk):
    fleet = Fleet(desk.client, cart=1)
    old = desk.webhook()
    with desk.client.app.state.services.database.write() as connection:
        connection.execute(update(webhooks).values(version=1, base_url=None))
    new, ends_only = desk.webhook(), desk.webhook(events=["alarm.recovered"])
    [alarm] = fleet.fail(fleet.names)
    latecomer = desk.webhook()
    fleet.recover()
    ok(desk.client.delete("/v1/streams/cart-0/observations", params={"after": HISTORY}))
    assert new.types() == ["alarm.raised", "alarm.recovered", "alarm.retracted"]
    assert new()[1]["data"]["recovered_at"]
    assert new()[0]["url"].endswith(f"/#/streams/cart-0?alarm={alarm['id']}")
    assert old() == [{name: value for name, value in new()[0].items() if name != "url"}]
    assert (ends_only.types(), latecomer()) == (["alarm.recovered"], [])


@one_database
@pytest.mark.parametrize("group_by", [None, []])
def test_small_and_old_alarms_can_be_left_out(desk, group_by):
    large = desk.webhook(min_change="50%", group_by=group_by)
    recent = desk.webhook(max_age="1h", group_by=group_by)
    old = Fleet(desk.client, old=1)
    live = Fleet(desk.client, int(time.time()) - 60 * (HISTORY + 12), live=1)
    assert old.fail(old.names, 10)
    assert live.fail(live.names, 70)
    for events, wanted in [(large, "old-0"), (recent, "live-0")]:
        assert [e["stream"] or e["data"]["first"]["stream"] for e in events()] == [wanted]
    assert [a["stream"] for a in desk.get("alarms", min_change=0.5)["items"]] == ["old-0"]


def test_a_muted_alarm_is_stored_and_shown_but_not_sent(desk):
    fleet, single, grouped = (
        Fleet(desk.client, cart=2, mail=1),
        desk.webhook(),
        desk.webhook(group_by=[]),
    )
    mute = desk.post("mutes", 201, labels={"service": "cart"}, duration="1h", reason="Migration")
    desk.post("mutes", 201, streams=["*"], start="2999-01-01", end="2999-01-02")
    desk.post("mutes", 201, streams=["mail-*"], start=START - 60, end=START)
    alarms = fleet.fail(fleet.names)
    assert [alarm["muted"] for alarm in alarms] == [True, True, False]
    assert desk.get("alarms", muted=True)["items"] == alarms[:2]
    assert desk.incidents()[0]["streams"] == 3
    fleet.recover()
    assert [event["stream"] for event in single()] == ["mail-0"] * 2
    assert [event["data"]["streams"] for event in grouped()] == [1, 1]
    assert (
        desk.get("incidents/totals")["mutes"],
        len(desk.get("mutes", ended=False)["items"]),
    ) == (1, 2)

    assert desk.client.delete(f"/v1/mutes/{mute['id']}").status_code == 204
    assert not any(alarm["muted"] for alarm in fleet.fail(fleet.of("cart")))
    muted = desk.post(f"incidents/{desk.incidents()[0]['id']}/mute", duration="2h")
    assert muted["muted"]
    assert muted["acknowledged"]
    fleet.recover()
    assert grouped.types()[-1] == "incident.closed"
    assert [alarm["muted"] for alarm in fleet.fail(fleet.of("cart"))] == [True, True]


@one_database
def test_a_mistake_is_refused_with_its_remedy(client, dns):
    for path, body, cause in [
        ("mutes", {"duration": "1h"}, "give `labels` or `streams`"),
        ("mutes", {"streams": ["a"]}, "`end` or `duration`"),
        ("mutes", {"streams": ["a"], "end": "2001-01-01"}, "after `start`"),
        ("markers", {"text": "a", "time": "soon"}, "not a time"),
        ("markers", {"text": "a", "time": [1]}, "not a time"),
        ("webhooks", {"url": "https://a.org", "format": "pagerduty"}, "routing_key is required"),
        ("webhooks", {"url": "https://a.org", "events": ["incident.opened"]}, "with `group_by`"),
        ("webhooks", {"url": "https://a.org", "min_change": "half"}, "such as 20%"),
    ]:
        assert cause in refused(client.post(f"/v1/{path}", json=body), 422)
        assert ok(client.get(f"/v1/{path}"))["items"] == []


def test_markers_are_listed_by_time_and_deleted(desk):
    ids = [
        desk.post("markers", 201, text="a", time=time)["id"]
        for time in ("1899", START, "9000-01-01")
    ]
    first = desk.get("markers", limit=1)
    rest = desk.get("markers", cursor=first["next"])
    assert [marker["id"] for marker in first["items"] + rest["items"]] == ids[::-1]
    assert [m["id"] for m in desk.get("markers", start="2000-01-01", end=START)["items"]] == [
        ids[1]
    ]
    assert [desk.client.delete(f"/v1/markers/{ids[0]}").status_code for _ in "ab"] == [204, 404]
