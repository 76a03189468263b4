"""Exports, pages and searches give everything that they should, or an error."""

import base64

import pytest

from app.errors import Conflict
from app.streams.history.forget import forget
from app.streams.reading import exports
from app.streams.reading.ranges import find
from app.streams.schemas import ObservationRange
from tests.stream_calls import CLASSIC, Stream, ok, refused, series, timed


def forget_up_to(database, last):
    with database.read() as connection:
        stream = find(connection, "s")
    forget(database, stream, last)


def test_an_export_that_retention_overtakes_fails(client, services, monkeypatch):
    monkeypatch.setattr(exports, "_ROWS_PER_CHUNK", 10)
    Stream(client).post(timed(series(50)))
    chunks = exports.export_csv(services.database, "s", ObservationRange())
    assert [next(chunks).count(b"\n") for _ in range(2)] == [1, 10]
    forget_up_to(services.database, 10)
    assert next(chunks).count(b"\n") == 10
    forget_up_to(services.database, 21)
    with pytest.raises(Conflict, match="Retention"):
        next(chunks)


def test_a_page_after_a_correction_is_refused(client, services):
    stream = Stream(client)
    stream.post({"y": series(9), "time": list(range(10, 100, 10))})
    page = {"limit": 3, "cursor": stream.get("/observations", limit=3)["next"]}
    stream.post({"y": 0, "time": 15}, on_late="revise")
    assert "corrected" in refused(client.get(f"{stream.url}/observations", params=page), 409)
    refused(client.get(f"{stream.url}/path?after=3&revision=0"), 409)
    page["cursor"] = stream.get("/observations", limit=3)["next"]
    stream.post({"y": 0, "time": 200})
    assert stream.get("/observations", **page)["items"][0]["index"] == 4
    forget_up_to(services.database, 4)
    assert "Retention" in refused(client.get(f"{stream.url}/observations", params=page), 409)


@pytest.mark.parametrize("backend", ["sqlite"])
@pytest.mark.parametrize("times", ["all", "some", "none"])
@pytest.mark.parametrize("names", [[], ["y", "x.y"], ["time"], ["Y", "date", "a,b"], ["value"]])
def test_an_export_posts_back_to_the_same_stream(client, names, times):
    source, copy = (Stream(client, name, regressors=names) for name in ("source", "copy"))
    for part in range(4):
        body = timed(series(5, seed=part), 5 * part)
        if times == "none" or (times == "some" and part % 2 == 0):
            del body["time"]
        source.post(body | {"x": {name: series(5, seed=9 + len(name)) for name in names}})
    exported = client.get(f"{source.url}/observations?format=csv").content
    assert ok(client.post(f"{copy.url}/observations", content=exported))["accepted"] == 20
    assert client.get(f"{copy.url}/observations?format=csv").content == exported


def test_search_ignores_case_in_any_script_and_takes_signs_as_they_are(client):
    Stream(client, "a", description="Übersicht [^a-z]* (50%) \\ ?")
    Stream(client, "b", labels={"city": "МОСКВА"})
    wanted = {"übersicht": "a", "ÜBERSICHT": "a", "москва": "b", "[^A-Z]*": "a", "\\": "a"}
    for text, name in (wanted | {"(50%)": "a", "?": "a", "ü.": "", "ü*t": "", "ü_": ""}).items():
        found = ok(client.get("/v1/streams", params={"search": text}))["items"]
        assert "".join(stream["name"] for stream in found) == name, text


def test_a_regimes_cursor_beyond_its_column_is_refused(client):
    cursor = base64.urlsafe_b64encode(b"[%d]" % 2**31).decode()
    refused(client.get(f"{Stream(client).url}/regimes", params={"cursor": cursor}), 422)


def test_alarms_and_paths_are_filtered(client):
    for name in "ab":
        stream = Stream(client, name, **CLASSIC, labels={"team": f"team-{name}"})
        (last,) = stream.post(timed(series(50, 40)))["alarms"]
    for query in ({"label": "team=team-b"}, {"search": "M-B"}, {"since": last["created_at"]}):
        assert ok(client.get("/v1/alarms", params=query))["items"] == [last]
    assert ok(client.get("/v1/alarms", params={"after": last["id"] - 1}))["items"] == [last]
    ok(client.post(f"/v1/alarms/{last['id']}/acknowledge"))
    assert [s["name"] for s in ok(client.get("/v1/streams?alarmed=true"))["items"]] == ["a"]
    between = stream.get("/path", start=last["break_time"], end=last["time"])["index"]
    assert between == list(range(last["break_index"], last["index"] + 1))
