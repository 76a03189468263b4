import time

import pytest

from app.collectors.rules import store
from app.collectors.rules.apply import apply_rules
from app.collectors.rules.rulebook import Rulebook
from app.streams.models import observations
from app.streams.models import streams as stream_table
from tests.collecting import send, series, streams, values
from tests.stream_calls import ok
from workers.retention import apply_retention

DAY = 86_400_000_000
on_sqlite = pytest.mark.parametrize("backend", ["sqlite"])


def put(client, name, match, **fields):
    response = client.put(f"/v1/rules/{name}", json={"match": match, **fields})
    assert response.is_success, response.text
    return response


def follow(client):
    services = client.app.state.services
    list(apply_rules(services, store.load(services.database)))


@pytest.mark.parametrize(
    ("pattern", "value", "is_match"),
    [
        ("api", "api", True),
        ("api", "api-2", False),
        ("api*", "api-2", True),
        ("*i-*", "api-2", True),
        ("a?[i]*", "a?[i]", True),
        ("a?[i]*", "api", False),
        ("*", "two\nlines", True),
        ("*", None, False),
        ("", None, True),
        ("*a" * 40 + "b", "a" * 4000, False),
    ],
)
def test_a_star_is_the_only_wildcard(pattern, value, is_match):
    rulebook = Rulebook({"r": {"match": {"job": pattern}, "drop": True}}, {})
    assert rulebook.plan({"metric": "m"} | ({"job": value} if value else {})).drop == is_match


def test_the_more_specific_rule_wins_field_by_field():
    rules = {
        "z-all": {"match": {}, "every": 300, "keep_days": 7, "settings": {"sensitivity": "low"}},
        "y-wide": {"match": {"metric": "http_*"}, "every": 120, "labels": {"team": "web"}},
        "x-one": {"match": {"metric": "http_total"}, "every": 0, "settings": {"min_shift": "5%"}},
        "w-other": {"match": {"job": "db"}, "settings": {"mode": "robust", "training": 50}},
    }
    plan = Rulebook(rules, {}).plan({"metric": "http_total"})
    assert (plan.every, plan.keep_days, plan.labels) == (0, 7, {"team": "web"})
    assert plan.for_stream["settings"] == {
        "mode": "auto",
        "transform": "rate",
        "sensitivity": "low",
        "min_shift": "5%",
    }
    robust = Rulebook(rules, {}).plan({"metric": "rows", "job": "db"}).settings
    assert (robust.mode, robust.training, robust.sensitivity) == ("robust", 50, "normal")


def test_rules_are_created_replaced_listed_and_deleted(client):
    assert put(client, "b", {"job": "api"}, every="5m").status_code == 201
    assert put(client, "b", {"job": "web"}, settings={"sensitivity": "low"}).status_code == 200
    put(client, "a", {}, drop=True)
    rule = ok(client.get("/v1/rules/b"))
    assert (rule["match"], rule["every"]) == ({"job": "web"}, None)
    assert rule["settings"] == {"sensitivity": "low"}
    first = ok(client.get("/v1/rules?limit=1"))
    second = ok(client.get(f"/v1/rules?limit=1&cursor={first['next']}"))
    assert [page["items"][0]["name"] for page in (first, second)] == ["a", "b"]
    assert [client.delete("/v1/rules/a").status_code for _ in range(2)] == [204, 404]


@on_sqlite
def test_a_rule_that_cannot_work_is_refused_with_its_cause(client):
    for rule, cause in [
        ({}, "match is required"),
        ({"match": {"__name__": "up"}}, "as `metric`"),
        ({"match": {}, "labels": {"metric": "x"}}, "no rule can set it"),
        ({"match": {}, "settings": {"alpha": 0.01}}, "Set sensitivity instead"),
        ({"match": {}, "settings": {"mode": "robust", "regressors": ["x"]}}, "no regressors"),
        ({"match": {}, "every": -1}, "every"),
        ({"match": {}, "keepdays": 1}, "not a known field"),
    ]:
        assert cause in ok(client.put("/v1/rules/r", json=rule), 422)["detail"]


@on_sqlite
def test_new_series_follow_the_rules(client):
    put(client, "api", {"job": "api"}, every=0, labels={"team": "web"}, expect_every="5m")
    put(client, "no-go", {"metric": "go_*"}, drop=True)
    put(client, "slow", {"metric": "*_bucket", "le": "1"}, drop=False)
    send(
        client,
        series("load", range(4), step=1000, job="api"),
        series("go_threads", [1]),
        *(series("t_bucket", [1], le=le) for le in "12"),
    )
    found = streams(client)
    assert list(found) == ['load{job="api",team="web"}', 't_bucket{le="1"}']
    assert [(s["count"], s["expect_every"]) for s in found.values()] == [(4, 300), (1, None)]
    assert [rule["streams"] for rule in ok(client.get("/v1/rules"))["items"]] == [1, 0, 1]


def test_streams_that_exist_follow_a_rule_and_go_back_without_it(client):
    send(client, series("load", range(1, 30), job="api"), series("other", [1]))
    name = streams(client)['load{job="api"}']["name"]
    own = {"metric": "load", "job": "api", "owner": "me"}
    ok(client.patch(f"/v1/streams/{name}", json={"labels": own}))

    def shown():
        stream = ok(client.get(f"/v1/streams/{name}"))
        return stream["settings"]["transform"], stream["labels"], stream["expect_every"]

    changes = {"settings": {"transform": "diff"}, "labels": {"job": "x"}, "expect_every": 90}
    put(client, "r", {"job": "api"}, **changes)
    assert ok(client.get("/v1/collectors"))["pending"] == 2
    follow(client)
    assert shown() == ("diff", own | {"job": "x"}, 90)
    assert ok(client.get("/v1/collectors"))["pending"] == 0
    send(client, series("load", [30], first=29, job="api"))
    client.delete("/v1/rules/r")
    follow(client)
    assert shown() == ("none", own, None)
    assert ok(client.get(f"/v1/streams/{name}"))["count"] == 30


@on_sqlite
def test_a_retune_by_hand_outlasts_other_changes_and_unfit_settings_spoil_nothing(client):
    send(client, series("a", [1, 2]), series("b", [0, 1]))
    by_hand = {"mode": "auto", "sensitivity": "high"}
    ok(client.post(f"/v1/streams/{streams(client)['a']['name']}/retune", json=by_hand))
    put(client, "all", {}, keep_days=3)
    put(client, "logs", {"metric": "b"}, settings={"transform": "log"})
    follow(client)
    send(client, series("b", [0], first=2))
    found = streams(client)
    assert found["a"]["settings"]["sensitivity"] == "high"
    assert (found["b"]["settings"]["transform"], found["b"]["count"]) == ("none", 3)


def test_metadata_corrects_what_a_name_suggests(client):
    names = ("threads_count", "page_faults", "alloc_bytes")
    send(client, *(series(name, [1, 2]) for name in names))
    send(client, types={"alloc_bytes": False})
    send(client, types={"threads_count": False, "page_faults": True, "alloc_bytes": True})
    follow(client)
    send(client, series("threads_count", [1], job="new"))
    rates = [t for t, s in streams(client).items() if s["settings"]["transform"] == "rate"]
    assert rates == ["page_faults"]


def test_old_samples_and_streams_that_have_gone_are_removed_but_not_those_made_by_hand(client):
    put(client, "long", {"metric": "kept"}, keep_days=100)
    send(client, *(series(name, [1, 2]) for name in ("live", "gone", "kept")))
    client.put("/v1/streams/by-hand")
    ok(client.post("/v1/streams/by-hand/observations", json={"y": [1, 2]}))
    services = client.app.state.services
    with services.database.write() as connection:
        long_ago = time.time_ns() // 1000 - 37 * DAY
        for table in (observations, stream_table):
            connection.execute(table.update().values(received_at=long_ago))
    send(client, series("live", [3, 4], first=2))
    list(apply_retention(services))
    left = {title: values(client, title) for title in streams(client)}
    assert left == {"live": [3, 4], "kept": [1, 2], "by-hand": [1, 2]}
    send(client, series("gone", [9], first=5))
    assert values(client, "gone") == [9]
