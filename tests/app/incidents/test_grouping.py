"""Which alarms form one incident, what it says, and when it closes."""

import pytest

from tests.fleet import HISTORY, START, Fleet
from tests.stream_calls import CLASSIC, Stream, ok, refused, series

one_database = pytest.mark.parametrize("backend", ["sqlite"])


def test_one_failure_is_one_incident_that_says_what_happened(desk):
    fleet = Fleet(desk.client, cart=5, search=6)
    failure = START + 60 * HISTORY
    desk.post("markers", 201, time=failure - 120, text="Deploy 42", labels={"service": "cart"})
    desk.post("markers", 201, time=failure, text="Elsewhere", labels={"service": "mail"})
    desk.post("markers", 201, time=failure - 7200, text="Long before")
    fleet.run(2, {"cart-3": 40})
    fleet.run(12, dict.fromkeys([*fleet.of("cart"), "search-0"], 40) | {"cart-1": 5})

    [listed] = desk.incidents(state="open")
    incident = desk.get(f"incidents/{listed['id']}")
    assert (incident["streams"], incident["active_streams"]) == (6, 6)
    assert (incident["started_at"], incident["labels"]) == ("2023-11-15T00:43:20Z", {"env": "prod"})
    assert incident["distinguishing"][0] == {
        "label": "service",
        "value": "cart",
        "streams": 5,
        "others": 0,
        "others_total": 5,
    }
    assert "5 of 6 have service=cart" in incident["summary"]
    assert (incident["first"]["stream"], incident["largest"]["stream"]) == ("cart-3", "cart-1")
    sizes = [abs(alarm["change"]) for alarm in incident["alarms"]]
    assert (len(sizes), sizes) == (6, sorted(sizes, reverse=True))
    assert [marker["text"] for marker in incident["markers"]] == ["Deploy 42"]
    assert desk.incidents(stream="search-0") == desk.incidents(alarm=incident["alarms"][0]["id"])
    assert desk.incidents(stream="search-1") == []
    totals = {"open": 1, "unacknowledged": 1, "active_streams": 6, "mutes": 0}
    assert desk.get("incidents/totals") == totals

    path = f"incidents/{incident['id']}"
    first = desk.get(f"{path}/charts", limit=4)
    rest = desk.get(f"{path}/charts", limit=4, cursor=first["next"])
    assert (first["start"], first["end"]) == (rest["start"], rest["end"])
    charts = first["items"] + rest["items"]
    assert [chart["alarm_id"] for chart in charts] == [alarm["id"] for alarm in incident["alarms"]]
    assert min(charts[0]["low"]) < 8 < 97 < max(charts[0]["high"])

    fleet.run(25, {"search-0": 40})
    assert (desk.get(path)["state"], desk.get(path)["active_streams"]) == ("open", 1)
    fleet.recover()
    assert (desk.get(path)["state"], desk.get(path)["closed_because"]) == ("closed", "recovered")

    fleet.fail(fleet.of("cart"))
    assert [each["state"] for each in desk.incidents()] == ["open", "closed"]
    assert desk.incidents(limit=1, cursor=desk.get("incidents", limit=1)["next"])[0]["streams"] == 6


def test_one_acknowledgement_covers_the_alarms_that_join_later(desk):
    fleet = Fleet(desk.client, cart=3)
    fleet.fail(["cart-0"], minutes=7)
    [incident] = desk.incidents()
    assert desk.post(f"incidents/{incident['id']}/acknowledge")["acknowledged"]
    fleet.fail(fleet.names)
    assert desk.incidents()[0]["streams"] == 3
    assert desk.get("alarms", acknowledged=False)["items"] == []
    assert "no incident 99" in refused(desk.client.post("/v1/incidents/99/acknowledge"), 404)


@one_database
def test_streams_that_arrive_one_by_one_with_their_recoveries_are_one_incident(desk):
    fleet = Fleet(desk.client, cart=3)
    records = fleet.records(12, dict.fromkeys(fleet.names, 10)) + fleet.records(25)
    for name in fleet.names:
        ok(desk.client.post("/v1/observations", json=[r for r in records if r["stream"] == name]))
        [incident] = desk.incidents()
    assert (incident["streams"], incident["state"]) == (3, "closed")


@one_database
def test_other_years_counters_and_streams_without_times_stay_apart(desk):
    shifted = series(60, shift_at=41, shift=30)
    for name, time in {
        "old": [str(1900 + row) for row in range(60)],
        "a-year-on": [str(1901 + row) for row in range(60)],
        "same-years": [str(1900 + row) for row in range(60)],
        "counter": list(range(60)),
        "same-counter": list(range(60)),
        "untimed": None,
        "also-untimed": None,
    }.items():
        Stream(desk.client, name, **CLASSIC).post({"y": shifted, "time": time})
    incidents = desk.incidents()
    assert [each["streams"] for each in incidents] == [1, 1, 1, 1, 1, 2]
    assert incidents[-1]["started_at"] == "1940-01-01T00:00:00Z"
    assert not desk.get(f"incidents/{incidents[0]['id']}/charts")["timed"]


@one_database
def test_scattered_alarms_do_not_chain_into_one_incident(desk):
    fleet = Fleet(desk.client, cart=4)
    for failed in range(1, 5):
        fleet.fail(fleet.names[:failed], minutes=8)
    assert [each["streams"] for each in desk.incidents()] == [2, 2]


@pytest.mark.parametrize(
    ("ending", "backend"),
    [
        ("settled", "postgresql"),
        ("closed", "postgresql"),
        ("deleted", "sqlite"),
        ("retracted", "sqlite"),
    ],
)
def test_an_incident_closes_however_its_alarms_end(desk, ending):
    fleet = Fleet(desk.client, cart=1)
    events = desk.webhook(group_by=[])
    fleet.fail(fleet.names)
    path = f"incidents/{desk.incidents(state='open')[0]['id']}"
    if ending == "settled":
        fleet.fail(fleet.names, minutes=1600)
    elif ending == "closed":
        desk.post(f"{path}/close")
    elif ending == "deleted":
        desk.client.delete("/v1/streams/cart-0")
    else:
        ok(desk.client.delete("/v1/streams/cart-0/observations", params={"after": HISTORY}))
    assert (desk.get(path)["state"], desk.get(path)["closed_because"]) == ("closed", ending)
    assert events.types() == ["incident.opened", "incident.closed"]
    assert events()[1]["data"]["closed_because"] == ending
    desk.get(f"{path}/charts")


@one_database
def test_outside_auto_mode_an_alarm_settles_with_time_and_observations(desk):
    stream = Stream(desk.client, **CLASSIC)
    y = series(500, shift_at=41, shift=30)
    time = [START + 60 * row for row in range(500)]
    for rows, state in [(slice(300), "open"), (slice(300, None), "closed")]:
        stream.post({"y": y[rows], "time": time[rows]})
        assert desk.incidents()[-1]["state"] == state


@one_database
def test_history_opens_no_incident_and_its_recovery_tells_nobody(desk):
    fleet, single, grouped = Fleet(desk.client, cart=2), desk.webhook(), desk.webhook(group_by=[])
    assert len(fleet.fail(fleet.names, notify=False)) == 2
    fleet.recover()
    assert desk.incidents() == single() == grouped() == []
