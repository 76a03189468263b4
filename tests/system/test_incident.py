"""An incident across two real replicas, one of which is killed in the middle of it."""

import pytest

from tests.fleet import Fleet
from tests.receiver import ALLOW_LOOPBACK
from tests.servers import wait_until
from tests.stream_calls import ok


@pytest.mark.parametrize("backend", ["postgresql"])
def test_forty_of_300_streams_fail_and_recover_in_one_incident(start_server, receiver):
    doomed, survivor = (start_server(webhook_timeout=2, **ALLOW_LOOPBACK) for _ in range(2))
    with doomed.client() as first, survivor.client() as second:
        receiver.subscribe(second, group_by=[], group_wait=1)
        fleet = Fleet(first, cart=38, search=262)
        levels = dict.fromkeys([*fleet.of("cart"), "search-0", "search-1"], 10)
        records = fleet.records(12, levels)
        for number in range(10):
            part = [r for r in records if int(r["stream"].rpartition("-")[2]) % 10 == number]
            client = first if number in (0, 2, 4) else second
            ok(client.post("/v1/observations", json=part))
            if number == 4:
                doomed.kill()

        def incidents():
            return ok(second.get("/v1/incidents"))["items"]

        wait_until(lambda: sum(each["streams"] for each in incidents()) == 40)
        [incident] = incidents()
        assert "38 of 40 have service=cart" in incident["summary"]
        ok(second.post(f"/v1/incidents/{incident['id']}/acknowledge"))
        assert ok(second.get("/v1/alarms?acknowledged=false"))["items"] == []

        fleet.client = second
        fleet.recover()
        wait_until(lambda: any(event["type"] == "incident.closed" for event in receiver.events()))
        assert [each["state"] for each in incidents()] == ["closed"]
    # A message that was under way at the kill is sent again, under the same id.
    events = list({event["id"]: event for event in receiver.events()}.values())
    assert len(receiver.messages) <= 4
    assert (events[0]["type"], events[-1]["data"]["streams"]) == ("incident.opened", 40)
