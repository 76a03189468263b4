"""One request with a sample for each of many streams."""

import math
from collections import Counter

from sqlalchemy import Engine, event, select

from app.errors import NotFound
from app.streams import definitions
from app.streams.ingest.draft import Task
from app.streams.ingest.submission import take_in
from app.streams.models import streams
from app.streams.reading import spans
from app.streams.rows import Samples
from breakline import InputError, Monitor, MonitorSettings
from breakline.monitoring import fleet
from tests.stream_calls import CLASSIC, START, Stream, ok, refused, series


class Lenient(Task):
    """As a collector's task. It creates any stream but "too-many"."""

    def __init__(self, samples):
        self.samples, self.names, self.new_streams = samples, set(samples.names), self

    def create(self, connection, names):
        definition = definitions.Definition(MonitorSettings(**CLASSIC))
        definitions.create(connection, dict.fromkeys(set(names) - {"too-many"}, definition))

    def run(self, draft):
        return take_in(draft, self.samples, "drop")


def collect(client, rows):
    names, y, seconds = zip(*rows, strict=True)
    task = Lenient(Samples(names, y, [t * 10**6 for t in seconds]))

    async def submit():
        return await client.app.state.writer.submit(task)

    return client.portal.call(submit)


def test_replicas_that_take_turns_on_a_fleet_equal_the_library_in_few_statements(make_client):
    replicas, seen = [make_client(redis_url=None) for _ in range(2)], Counter()
    values = {f"s{number}": series(45, 40, seed=number) for number in range(50)}
    collect(replicas[0], [(name, y[0], START) for name, y in values.items()])

    def count(connection, cursor, statement, *rest):
        if any(table in statement for table in ("observations", "streams", "snapshots")):
            seen[step] += 1

    event.listen(Engine, "before_cursor_execute", count)
    try:
        for step in range(1, 45):
            body = [{"stream": s, "y": y[step], "time": START + step} for s, y in values.items()]
            assert ok(replicas[step % 2].post("/v1/observations", json=body))["accepted"] == 50
    finally:
        event.remove(Engine, "before_cursor_execute", count)
    assert max(seen.values()) < 30
    for name in ("s0", "s31", "s49"):
        Stream(replicas[0], name, **CLASSIC).assert_equals_library(values[name])


def test_the_table_of_streams_follows_a_fleets_monitors(client):
    kinds = [{"mode": "auto"}, CLASSIC]
    monitors = {
        Stream(client, f"s{number}", **kinds[number % 2]).name: Monitor(**kinds[number % 2])
        for number in range(2 * fleet.FEWEST)
    }
    values = {name: series(50, 40, seed, shift=50) for seed, name in enumerate(monitors)}
    states, order = set(), list(reversed(monitors))
    for step in range(50):
        body = [{"stream": name, "y": values[name][step]} for name in order]
        alarmed = [a["stream"] for a in ok(client.post("/v1/observations", json=body))["alarms"]]
        assert alarmed == [s for s in order if monitors[s].update(values[s][step]).alarms]
        with client.app.state.services.database.read() as connection:
            heads = connection.execute(select(*streams.c["name", "state", "distance"])).all()
        assert set(heads) == {(name, m.state, m.distance) for name, m in monitors.items()}
        states |= {head.state for head in heads}
    assert states == {"training", "monitoring", "alarmed"}


def test_a_new_fleet_is_not_summarised_all_at_once(client):
    collect(client, [(f"s{number}", 1.0, START) for number in range(200)])
    held = client.app.state.writer.copies.memory.take(range(1, 201)).values()
    counts = set(map(spans.due_at, held))
    assert len(counts) == 200
    assert min(counts) >= spans.SPAN_LENGTH


def test_the_cache_counts_what_a_young_monitor_grows_to(make_client):
    client = make_client(monitor_cache_mb=1)
    ids = range(1, 1 + len(names := [Stream(client, f"s{n}", mode="auto").name for n in range(40)]))
    held = []
    for y in series(12):
        ok(client.post("/v1/observations", json=[{"stream": name, "y": y} for name in names]))
        memory = client.app.state.writer.copies.memory
        memory.put((taken := memory.take(ids)).values())
        held.append(len(taken))
    assert held[:11] == [40] * 11
    assert 0 < held[11] <= (1 << 20) // 43_000


def test_a_lenient_request_drops_what_is_late_and_spares_the_sound_series(client):
    Stream(client, "log", transform="log")
    Stream(client, "model", regressors=["a"])
    Stream(client, "years").post({"y": 1, "time": 1990})
    collect(client, [("a", 1.0, START + 5)])
    rows = [("a", 9.0, START + 5), ("a", 9.0, START), ("a", 2.0, START + 6), ("a", 9.0, START + 6)]
    rows += [(name, -1.0, START) for name in ("log", "model", "years", "b", "too-many")]
    rows += [("b", math.nan, START + 1), ("b", math.inf, START + 2), ("log", 1.0, START + 1)]
    receipt = collect(client, rows)
    assert (receipt.accepted, receipt.late, receipt.skipped) == (4, 3, 4)
    kinds = {"log": InputError, "model": InputError, "b": InputError, "too-many": NotFound}
    assert {name: type(error) for name, error in receipt.refused.items()} == kinds
    stored = {name: ok(client.get(f"/v1/streams/{name}/path"))["y"] for name in ("a", "b", "log")}
    assert stored == {"a": [1, 2], "b": [-1], "log": [1]}


def test_a_strict_request_keeps_the_rules_for_late_rows(client):
    a, b = Stream(client, "a"), Stream(client, "b")

    def send(*rows, **query):
        body = [{"stream": name, "y": y, "time": START + step} for name, y, step in rows]
        return client.post("/v1/observations", json=body, params=query)

    ok(send(("a", 1, 1), ("b", 1, 1), ("a", 2, 2)))
    assert ok(send(("a", 2, 2), ("b", None, 2), ("b", 3, 3), ("a", 3, 3)))["duplicates"] == 1
    assert refused(send(("a", 4, 4), ("b", 9, 3)), 409).startswith("Row 2")
    assert refused(send(("b", 9, 3), ("absent", 1, 1)), 409).startswith("Row 1")
    assert "absent" in refused(send(("absent", 1, 1), ("b", 9, 3)), 404)
    assert ok(send(("a", 4, 4), ("b", 2, 2), on_late="revise"))["revised"] == 1
    a.assert_equals_library([1, 2, 3, 4])
    b.assert_equals_library([1, 2, 3])
