"""Every route that takes data takes it as a file, through the one reader."""

import gzip
import json

import numpy as np
import pytest

from tests.app.tables.samples import workbook

RNG = np.random.default_rng(3)
Y = (RNG.normal(size=80) + 4 * (np.arange(80) >= 50)).round(2).tolist()
CURVES = (3 + RNG.normal(0, 0.1, (80, 4)).cumsum(axis=0)).round(2).tolist()
DATES = [str(np.datetime64("2020-01-01") + day) for day in range(80)]


def german(header, rows):
    """Newest first, with a title, semicolons, decimal commas and dotted dates."""
    lines = [
        ".".join(reversed(day.split("-"))) + "".join(f";{v}".replace(".", ",") for v in row)
        for day, row in zip(DATES, rows, strict=True)
    ]
    return "\r\n".join(["Übersicht", "", header, *reversed(lines)]).encode("cp1252")


SERIES = german("Datum;Umsatz", [[y] for y in Y]), {"y": Y, "time": DATES}
PANEL = (
    german("Datum;3M;1Y;5Y;10Y", CURVES),
    {"maturities": [3, 12, 60, 120], "yields": CURVES, "dates": DATES},
)
AS_CURL_LABELS_IT = {"Content-Type": "application/x-www-form-urlencoded"}


@pytest.fixture
def backend():
    return "sqlite"


@pytest.fixture
def client(make_client):
    return make_client(job_niceness=0)


@pytest.mark.parametrize(
    ("path", "sample"),
    [
        ("/v1/replay", SERIES),
        ("/v1/tests/breakpoints", SERIES),
        ("/v1/diagnose", SERIES),
        ("/v1/yield-curves/forecast", PANEL),
        ("/v1/yield-curves/backtest", PANEL),
    ],
)
def test_a_calculation_answers_alike_for_json_a_raw_file_and_a_form(client, path, sample):
    file, document = sample
    expected = client.post(path, json=document).raise_for_status().json()
    for sent in ({"content": file, "headers": AS_CURL_LABELS_IT}, {"files": {"file": file}}):
        answer = client.post(path, **sent).raise_for_status().json()
        assert answer["file"]["order"] == "reversed"
        assert answer | {"file": None} == expected | {"file": None}


@pytest.mark.parametrize(
    ("resource", "rows", "sample"),
    [("/v1/streams/s", "observations", SERIES), ("/v1/yield-panels/p", "curves", PANEL)],
)
def test_a_stored_file_equals_its_json_and_its_own_export(client, resource, rows, sample):
    client.put(resource, json={}).raise_for_status()
    path = f"{resource}/{rows}"
    assert client.post(path, files={"file": sample[0]}).json()["accepted"] == 80
    assert client.post(path, json=sample[1]).json()["duplicates"] == 80
    export = client.get(path, params={"format": "csv"}).content
    assert client.post(path, content=export).json()["duplicates"] == 80


def test_json_is_the_routes_own_unless_it_is_plainly_a_file(client):
    def replay(document, **params):
        text = document if isinstance(document, str) else json.dumps(document)
        return client.post("/v1/replay", content=text, headers=AS_CURL_LABELS_IT, params=params)

    assert replay({"y": [1, 2]}).json().get("file") is None
    assert replay({"sales": [1, 2]}).status_code == 422
    assert replay({"sales": [1, 2]}, y="sales").json()["file"]["format"] == "json"
    assert replay([{"day": "2024-01-01", "sales": 1}]).json()["file"]["time"] == "day"
    assert replay('{"v": 1}\r{"v": 2}').json()["file"]["format"] == "jsonl"
    result = {"resultType": "matrix", "result": [{"metric": {}, "values": [[1, "2"]]}]}
    assert replay({"data": result}).json()["file"]["format"] == "prometheus"


@pytest.mark.parametrize("path", ["/v1/replay", "/v1/streams/s/observations"])
def test_the_json_of_a_monitoring_service_is_a_file_without_any_option(client, path):
    client.put("/v1/streams/s", json={}).raise_for_status()
    pairs = [[y, 1709251200 + 60 * i] for i, y in enumerate(Y)]
    turned = {"series": [{"length": 80, "pointlist": [pair[::-1] for pair in pairs]}]}
    for document in ([{"target": "a", "datapoints": pairs}], turned):
        assert client.post(path, json=document).json()["file"]["rows"] == 80
    for empty in ("quarter,rate\n", "quarter,rate\n2001Q1,\n"):
        assert client.post(path, content=empty).json()["detail"].startswith("No rows of data")


def test_missing_aggregate_and_frequency_are_options_for_files_alone(client):
    file = "t,y\n2001,9\n2001Q1,1\n2001Q1,-999\n2001Q1,<1\n2001Q1,2\n2001Q2,x\n2001-01,5\n"
    query = "missing=-999,<1&missing=x&aggregate=mean&frequency=quarter"
    read = client.post(f"/v1/tables?{query}", content=file).json()
    assert (read["series"]["y"], read["file"]["skipped"]) == ([1.5], 3)
    refusal = client.post("/v1/replay?missing=-999", json={"y": Y})
    assert "option for files" in refusal.json()["detail"]


def test_options_come_from_the_query_or_from_form_fields(client):
    book = workbook({"Data": [["a", "b", "c"], *([y, i % 3, i % 7] for i, y in enumerate(Y))]})
    answer = client.post(
        "/v1/replay?x=b&x=c&training=20", files={"file": book}, data={"y": "a", "alpha": "0.01"}
    ).json()
    settings = answer["settings"]
    assert (settings["regressors"], settings["training"]) == (["b", "c"], 20)
    assert (settings["alpha"], answer["path"]["y"]) == (0.01, Y)


def test_the_table_route_asks_its_question_and_then_gives_the_values(client):
    file = "date,a,b\n2024-01-02,1,NA\n2024-01-01,3,4\n"
    asked = client.post("/v1/tables", content=file).json()
    assert (asked["question"]["option"], asked["question"]["candidates"]) == ("y", ["a", "b"])
    assert asked["columns"][2] == {"name": "b", "kind": "number", "sample": ["NA", "4"]}
    read = client.post("/v1/tables?y=a", content=file).json()
    assert read["series"] == {"y": [3, 1], "x": {}, "time": ["2024-01-01", "2024-01-02"]}
    assert (read["question"], read["file"]["ignored"]) == (None, ["b"])
    assert client.post("/v1/tables?kind=panel", content=PANEL[0]).json()["panel"] == PANEL[1]


@pytest.mark.parametrize(
    ("query", "sent", "status", "message"),
    [
        ("", {"content": "y\n1\nx\n2"}, 422, "Line 3"),
        ("", {"content": ""}, 422, "empty"),
        ("?decimal=dot", {"content": "1"}, 422, "point, comma"),
        ("?colour=red", {"content": "1"}, 422, "colour"),
        ("", {"files": {"a": b"1", "b": b"2"}}, 422, "one file"),
        ("", {"content": "x", "headers": {"Content-Type": "multipart/form-data"}}, 400, "boundary"),
        ("", {"content": "1," * 3000 + "1"}, 413, "2,000 columns"),
        ("", {"files": {"file": gzip.compress(b"1\n" * 2_100_000, 1)}}, 413, "2,000,000 rows"),
    ],
)
def test_refusals_are_problems_that_name_the_cause(client, query, sent, status, message):
    response = client.post(f"/v1/tables{query}", **sent)
    assert response.status_code == status
    assert message in response.json()["detail"]
