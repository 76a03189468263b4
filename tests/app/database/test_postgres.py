"""PostgreSQL as people run it. The backend `pgbouncer` also has other defaults than ours."""

import threading
import uuid
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import numpy as np
import psycopg
import pytest
from sqlalchemy import exc, make_url

from app.database import Database
from app.database.migrate import migrate
from app.database.work import LIMITS, Limits
from app.streams.editor import editing
from app.streams.ingest import idempotency
from app.streams.rows import Rows
from tests import servers
from tests.stream_calls import CLASSIC, Stream, ok, series, timed


@pytest.fixture
def backend():
    return "pgbouncer"


@pytest.mark.parametrize(("backend", "prepares"), [("postgresql", True), ("pgbouncer", False)])
def test_statements_are_prepared_only_without_a_pooler(storage, prepares):
    query = "SELECT count(*) FROM pg_prepared_statements"
    with closing(Database(storage["database_url"])) as database, database.read() as connection:
        counts = [connection.exec_driver_sql(query).scalar() for _ in range(10)]
    assert any(counts) == prepares


def test_floats_are_exact_whatever_the_servers_default(client):
    stream, body = Stream(client), timed([0.1 + 0.2])
    stream.post(body)
    assert stream.post(body)["duplicates"] == 1
    assert "0.30000000000000004" in client.get(f"{stream.url}/observations?format=csv").text
    for seed in range(6):
        Stream(client, f"s{seed}", **CLASSIC).post({"y": series(30, seed=seed)})
    query, names = {"order": "urgency", "limit": 1}, []
    for _ in range(7):
        page = ok(client.get("/v1/streams", params=query))
        names.append(page["items"][0]["name"])
        query["cursor"] = page["next"]
    assert (len(set(names)), page["next"]) == (7, None)


def test_replicas_start_and_write_together_whatever_the_default_isolation(storage, make_client):
    def start(_):
        with closing(Database(storage["database_url"])) as database:
            return migrate(database)

    with ThreadPoolExecutor(3) as pool:
        assert len(set(pool.map(start, range(3)))) == 1
        replicas = [Stream(make_client()) for _ in range(2)]
        counts = pool.map(lambda turn: replicas[turn % 2].post({"y": 1})["count"], range(40))
        assert sorted(counts) == list(range(1, 41))


def test_one_key_for_different_streams_on_two_replicas_at_once_is_a_422(make_client, monkeypatch):
    replicas = [Stream(make_client(), name) for name in "ab"]
    both_have_looked, insert = threading.Barrier(2), idempotency.insert_columns

    def insert_together(*arguments, **options):
        both_have_looked.wait(60)
        return insert(*arguments, **options)

    def send(stream):
        body, key = [{"stream": stream.name, "y": 1}], {"Idempotency-Key": "k"}
        # On a slow machine, the wait for the other's commit may run out.
        while (
            answer := stream.client.post("/v1/observations", json=body, headers=key)
        ).status_code == 503:
            monkeypatch.undo()
        return answer.status_code

    monkeypatch.setattr(idempotency, "insert_columns", insert_together)
    with ThreadPoolExecutor(2) as pool:
        assert sorted(pool.map(send, replicas)) == [200, 422]
    assert sorted(stream.get()["count"] for stream in replicas) == [0, 1]


def test_a_poller_misses_no_alarm_that_is_committed_late(client, services):
    def poll(after=0):
        return [alarm["id"] for alarm in ok(client.get(f"/v1/alarms?after={after}"))["items"]]

    y = series(50, 40)
    first, _, quick = (Stream(client, name, **CLASSIC) for name in ("first", "slow", "quick"))
    first.post({"y": y})
    with editing(services) as editor:
        editor.append("slow", Rows(np.array(y)))
        assert quick.post({"y": y})["alarms"][0]["id"] == quick.alarms()[0]["id"] == 3
        assert poll() == [1]
    assert poll(after=1) == [2, 3]


def test_a_transaction_past_its_limit_is_an_outage_and_loses_its_locks(storage, monkeypatch):
    monkeypatch.setitem(LIMITS, "chores", Limits(connections=1, transaction=0.5))

    def idle_until_others_get_the_lock(database):
        with database.for_work("chores").write() as connection:
            connection.exec_driver_sql("SELECT pg_advisory_xact_lock(1)")
            with database.for_work("migration").write() as other:
                other.exec_driver_sql("SELECT pg_advisory_xact_lock(1)")

    with (
        closing(Database(storage["database_url"])) as database,
        pytest.raises(exc.OperationalError),
    ):
        idle_until_others_get_the_lock(database)


def test_a_kind_of_work_that_has_used_up_its_connections_stops_no_other(make_client):
    client = make_client(database_pool_size=2)
    stream, database = Stream(client), client.app.state.services.database
    with database.read(), database.read(), database.write(), database.write():
        assert stream.post({"y": 1})["count"] == 1
        ok(client.get("/readyz"))


def test_a_sql_ascii_database_works(postgres_database, make_client):
    name = f"breakline_test_{uuid.uuid4().hex[:12]}"
    url = make_url(servers.POSTGRES_URL).set(database=name).render_as_string(hide_password=False)
    with psycopg.connect(servers.POSTGRES_URL, autocommit=True) as admin:
        admin.execute(f"CREATE DATABASE {name} TEMPLATE template0 ENCODING 'SQL_ASCII' LOCALE 'C'")
        try:
            client = make_client(database_url=url)
            Stream(client, labels={"title": "Übersicht"}).post({"y": 1})
            (found,) = ok(client.get("/v1/streams?search=übersicht"))["items"]
            assert (found["labels"], found["count"]) == ({"title": "Übersicht"}, 1)
        finally:
            admin.execute(f"DROP DATABASE {name} WITH (FORCE)")
