import json

import numpy as np
import pytest

from tests.stream_calls import CLASSIC, Stream, ok, refused, series, timed


@pytest.fixture(params=["sqlite", "postgresql", "pgbouncer"])
def backend(request):
    return request.param


@pytest.mark.parametrize("mode", ["classic", "robust"])
def test_every_shape_of_body_gives_the_librarys_path(client, mode):
    stream = Stream(
        client,
        mode=mode,
        training=30,
        regressors=["a", "b"],
        detectors=["radical", "stacked_backward"],
    )
    y, x = series(200, 120), {"a": series(200, seed=1), "b": series(200, seed=2)}
    records = [{"y": v, "x": {"b": b, "a": a}} for v, a, b in zip(y, *x.values(), strict=True)]
    for record in records[:40]:
        stream.post(record)
    stream.post(records[40:90])
    ok(client.post("/v1/observations", json=[r | {"stream": "s"} for r in records[90:100]]))
    answer = stream.post({"y": y[100:], "x": {name: x[name][100:] for name in x}})
    assert (answer["accepted"], answer["count"]) == (100, 200)
    assert answer["alarms"]
    stream.assert_equals_library(y, x)


@pytest.mark.parametrize(
    "times",
    [
        ["1871", "1872"],
        ["2020Q4", "2021Q1"],
        ["2020-12", "2021-01"],
        ["2020-12-31", "2021-01-01"],
        ["2021-01-01T00:00:00Z", "2021-01-01T00:00:00.250000Z"],
        ["999", "1000", "1001"],
    ],
)
def test_times_come_back_as_they_were_given(client, times):
    stream = Stream(client)
    for time in times:
        stream.post({"y": 1.5, "time": time})
    assert stream.get("/path")["time"] == times
    assert stream.get()["last_time"] == times[-1]


def test_a_bad_row_is_named_and_nothing_is_stored(client):
    stream = Stream(client, transform="log")
    for cell in ["Infinity", "-1e999", "1e308", '"text"', "true", "[1]", "-1", "1" + "0" * 400]:
        cells = ["1"] * 2 + ["null"] + ["1"] * 3 + [cell, "1"]
        records = ",".join(f'{{"y": {value}}}' for value in cells)
        for body in (f'{{"y": [{",".join(cells)}]}}', f"[{records}]"):
            response = client.post(f"{stream.url}/observations", content=body)
            assert refused(response, 422).startswith("Row 7: y")
    assert stream.get()["count"] == 0


def test_malformed_requests_say_what_is_wrong(client):
    stream = Stream(client, regressors=["a"])
    good = {"y": 1, "x": {"a": 1}}
    for body, words in [
        ({"y": 1}, "lacks the regressor 'a'"),
        ({"y": 1, "x": {"a": 1, "b": 1}}, "x has 'b'"),
        ({"y": 1, "x": [1]}, "x must be an object"),
        ({"value": 1}, "'value' is not a known field"),
        ([good, {"x": {"a": 1}}], "Row 2: y is required"),
        ([good, good | {"z": 1}], "Row 2: 'z'"),
        ([good, {"y": 1}], "Row 2: x must name the same"),
        ([good, 5], "Row 2"),
        ([good | {"time": 5}, good], "Row 2: time is missing"),
        ([good | {"time": 5}, good | {"time": "noon"}], "Row 2: time is 'noon'"),
        ({"y": [1, 2], "x": {"a": [1]}}, "x.a must be one too"),
        ({"y": [1], "x": {"a": [1]}, "time": 5}, "time must be one too"),
    ]:
        assert words in refused(stream.send(body), 422)
    assert "not valid JSON" in refused(client.post(f"{stream.url}/observations", content="{"), 422)
    assert "onlate" in refused(stream.send(good, onlate="skip"), 422)
    assert "on_late" in refused(stream.send(good, on_late="maybe"), 422)
    assert "250,000" in refused(stream.send({"y": [1] * 250_001}), 413)
    assert stream.post([])["count"] == 0


def test_missing_values_are_skipped_and_counted(client):
    stream = Stream(client, regressors=["a"])
    y = [1, None, "", ".", "NA", "ND", float("nan"), 2, "3.5"]
    body = json.dumps({"y": y, "x": {"a": [0] * 7 + [None, 1]}})
    answer = ok(client.post(f"{stream.url}/observations", content=body))
    assert (answer["accepted"], answer["skipped"]) == (2, 7)
    assert stream.get("/path")["y"] == [1, 3.5]
    assert Stream(client, "t").post({"y": None, "time": 5})["skipped"] == 1


def test_a_resend_is_a_duplicate_and_only_new_rows_count(client):
    stream, y = Stream(client, **CLASSIC), series(80, 40)
    stream.post(timed(y[:60]))
    answer = stream.post(timed(y))
    assert (answer["accepted"], answer["duplicates"], answer["alarms"]) == (20, 60, [])
    stream.assert_equals_library(y)


def test_late_rows_are_refused_by_name_or_skipped(client):
    stream = Stream(client)
    stream.post({"y": [1, 2], "time": ["2020-01", "2020-03"]})
    changed = {"y": [None, 3, 9], "time": ["2019-01", "2020-04", "2020-03"]}
    assert refused(stream.send(changed), 409).startswith("Row 3: time 2020-03 is already stored")
    unseen = {"y": 9, "time": "2020-02"}
    assert "earlier than the latest, 2020-03" in refused(stream.send(unseen), 409)
    assert stream.get()["count"] == 2
    answer = stream.post(changed, on_late="skip")
    assert (answer["accepted"], answer["skipped"], answer["late"]) == (1, 2, 1)
    assert stream.get("/path")["y"] == [1, 2, 3]


def test_an_hour_that_the_clocks_repeat_is_explained_and_timezone_unfolds_it(client):
    stream = Stream(client)
    clock = ["01:30", "02:00", "02:30", "02:00", "02:30", "03:00"]
    body = {"y": series(6), "time": [f"2023-10-29T{time}:00" for time in clock]}
    detail = refused(stream.send(body), 409)
    assert all(word in detail for word in ("02:00", "02:30", "timezone", "on_late"))
    assert stream.post(body, timezone="Europe/Berlin")["accepted"] == 6
    assert stream.get()["last_time"] == "2023-10-29T02:00:00Z"


def test_an_idempotency_key_makes_a_retry_harmless(make_client):
    stream, elsewhere = Stream(make_client()), Stream(make_client())
    key = {"Idempotency-Key": 'a "quoted" \\ {key}, null'}
    first = ok(stream.send({"y": [1, 2]}, key))
    stream.post({"y": 3})
    assert ok(elsewhere.send({"y": [1, 2]}, key)) == first
    assert "different request" in refused(stream.send({"y": 4}, key), 422)
    assert ok(Stream(stream.client, "other").send({"y": 4}, key))["count"] == 1
    refused(stream.send({"y": "text"}, {"Idempotency-Key": "failed"}), 422)
    assert ok(stream.send({"y": 4}, {"Idempotency-Key": "failed"}))["count"] == 4


def test_a_request_across_streams_is_whole_or_nothing(client):
    a, b = Stream(client, "a"), Stream(client, "b", transform="log")
    rows = [{"stream": "a", "y": 1}, {"stream": "b", "y": 2}, {"stream": "a", "y": 3}]
    for bad, status, words in [
        ({"stream": "b", "y": -1}, 422, "Row 4"),
        ({"stream": "c", "y": 1}, 404, "'c'"),
        ({"y": 1}, 422, "Row 4"),
    ]:
        assert words in refused(client.post("/v1/observations", json=[*rows, bad]), status)
    for _ in range(2):
        answer = ok(client.post("/v1/observations", json=rows, headers={"Idempotency-Key": "k"}))
    assert (answer["accepted"], answer["streams"]["a"]["count"]) == (3, 2)
    a.assert_equals_library([1, 3])
    b.assert_equals_library([2])


def test_an_export_can_be_posted_again_as_a_file(client):
    source, copy = (Stream(client, name, regressors=["=a"]) for name in ("source", "copy"))
    source.post(timed(series(30)) | {"x": {"=a": series(30, seed=1)}})
    exported = client.get(f"{source.url}/observations", headers={"Accept": "text/csv"})
    assert exported.text.startswith("time,y,'=a")
    assert (
        ok(client.post(f"{copy.url}/observations", content=exported.content))["file"]["rows"] == 30
    )
    again = client.post(f"{copy.url}/observations", files={"file": exported.content})
    assert ok(again)["duplicates"] == 30
    assert copy.get("/path") == source.get("/path")


def test_a_late_row_of_a_file_is_named_by_its_line(client):
    stream, url = Stream(client), "/v1/streams/s/observations"
    answer = ok(client.post(url, content="DATE,v\n2020-01-01,1\n2020-01-02,.\n2020-01-03,3\n"))
    assert (answer["accepted"], answer["skipped"]) == (2, 1)
    revised = "DATE,v\n2020-01-01,1\n2020-01-02,.\n2020-01-03,4\n"
    assert refused(client.post(url, content=revised), 409).startswith("Line 4")
    assert ok(client.post(f"{url}?on_late=revise", content=revised))["revised"] == 1
    assert stream.get("/path")["y"] == [1, 4]


def test_a_stream_that_cannot_train_keeps_its_data_and_says_why(client):
    dummies = Stream(client, "dummies", **CLASSIC, regressors=["odd", "even"])
    dummies.post({"y": series(40), "x": {"odd": [1, 0] * 20, "even": [0, 1] * 20}})
    status = dummies.get()
    assert (status["state"], status["count"]) == ("training", 40)
    assert "odd" in status["waiting_for"]
    assert "even" in status["waiting_for"]
    flat = Stream(client, "flat", mode="classic")
    assert flat.post({"y": [500] * 150})["state"] == "training"
    assert "constant" in flat.get()["waiting_for"]
    step = Stream(client, "step").post({"y": [500] * 150 + [1100] * 50})
    assert [alarm["break_index"] for alarm in step["alarms"]] == [151]


def test_large_and_tiny_values_are_stored_exactly(client):
    stream, noise = Stream(client, **CLASSIC, regressors=["a"]), np.array(series(60))
    y, x = [*(1e9 + noise), 5e-324, -1e60], {"a": [*(1.5e14 + 1e3 * noise[::-1]), 1e-310, 0.1]}
    stream.post(timed(y) | {"x": x})
    assert stream.post(timed(y) | {"x": x})["duplicates"] == 62
    stream.assert_equals_library(y, x)
