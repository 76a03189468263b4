import numpy as np
import pytest

import breakline
from app.analyses import schemas
from tests.servers import wait_until
from workers.jobs import run_jobs

YEARS = list(range(1901, 2021))
SHIFTED = (np.random.default_rng(1).normal(size=120) + np.repeat([10, 14], 60)).tolist()
CSV = "year,output,price\n" + "".join(
    f"{year},{'.' if year == 1905 else value},{year % 7}\n"
    for year, value in zip(YEARS, SHIFTED, strict=True)
)


@pytest.fixture
def backend():
    return "sqlite"


def refusal(response, status=422):
    assert response.status_code == status, response.text
    assert response.headers["content-type"] == "application/problem+json"
    return response.json()["detail"]


def test_every_test_is_listed_documented_and_answers_as_the_library_does(client):
    listed = client.get("/v1/tests").json()["items"]
    paths = client.get("/openapi.json").json()["paths"]
    assert [item["name"] for item in listed] == list(breakline.TESTS)
    for item in listed:
        path = f"/v1/tests/{item['name']}"
        content = paths[path]["post"]["requestBody"]["content"]
        fields = content["application/json"]["schema"]["properties"]
        assert item["question"].endswith("?")
        assert ("x" in fields) == item["takes_x"]
        assert all(fields[name]["description"] for name in item["options"])
        defaults = {name: option["default"] for name, option in item["options"].items()}
        answer = client.post(path, json={"y": SHIFTED, "time": YEARS, **defaults}).json()
        schemas.TestAnswer.model_validate(answer)
        expected = breakline.run_test(item["name"], SHIFTED)
        assert (answer["statistic"], answer["p_value"]) == (expected.statistic, expected.p_value)


def test_times_stand_beside_indices_and_missing_rows_take_no_index(client):
    y = [None, "NA", *SHIFTED[2:]]
    answer = client.post("/v1/tests/breakpoints", json={"y": y, "time": YEARS}).json()
    schemas.BreakpointsAnswer.model_validate(answer)
    (found,) = answer["breaks"]
    assert (found["break_index"], found["break_time"], answer["skipped"]) == (59, "1961", 2)
    assert found["interval_times"] == [str(1902 + index) for index in found["interval"]]
    assert [(r["start_time"], r["end_time"]) for r in answer["regimes"]] == [
        ("1903", "1960"),
        ("1961", "2020"),
    ]

    path = client.post("/v1/tests/sup-wald", json={"y": y, "max_points": 10}).json()["path"]
    assert len(path["index"]) <= 10
    assert path["time"] is None
    assert path["index"][np.argmax(path["statistic"])] == 59


def test_a_file_takes_its_options_from_the_query_and_reports_what_was_read(client):
    query = "y=output&x=price&tested=intercept&trim=0.2&variance=hac"
    raw = client.post(f"/v1/tests/sup-wald?{query}", content=CSV).json()
    form = client.post(f"/v1/tests/sup-wald?{query}", files={"file": ("a.csv", CSV)}).json()
    assert raw == form
    assert (raw["break_time"], raw["skipped"], raw["file"]["regressors"]) == ("1961", 1, ["price"])
    assert {"tested": ["intercept"], "trim": 0.2, "variance": "hac"}.items() <= raw[
        "tuning"
    ].items()
    assert "trimm" in refusal(client.post("/v1/tests/sup-wald?y=output&trimm=1", content=CSV))
    assert "takes no x" in refusal(client.post("/v1/tests/unit-root?y=output&x=price", content=CSV))


def test_a_range_of_a_stream_is_reported_in_the_streams_own_positions(client):
    for name, extra in (("dated", {"time": YEARS}), ("plain", {})):
        client.put(f"/v1/streams/{name}", json={"mode": "classic"})
        client.post(f"/v1/streams/{name}/observations", json={"y": SHIFTED, **extra})
    body = {"stream": "dated", "start": "1921", "end": 110}
    answer = client.post("/v1/tests/backward-cusum", json=body).json()
    assert answer["statistic"] == breakline.backward_cusum(SHIFTED[20:110]).statistic
    assert (answer["break_index"], answer["break_time"]) == (61, "1961")
    assert answer["stream"] == {"name": "dated", "start": 21, "end": 110}

    diagnosis = client.post("/v1/diagnose?stream=plain&start=21").json()
    assert diagnosis["breaks"][0]["break_index"] == diagnosis["training"]["start"] == 61
    assert "break at observation 61" in diagnosis["reading"][0]
    assert "no stream" in refusal(client.post("/v1/diagnose", json={"stream": "absent"}), 404)
    assert "at least" in refusal(client.post("/v1/diagnose?stream=plain&start=500"))


def test_a_diagnosis_speaks_in_dates_and_its_settings_can_be_put_as_they_are(client):
    answer = client.post("/v1/diagnose?y=output&x=price", content=CSV).json()
    schemas.DiagnosisAnswer.model_validate(answer)
    assert answer["verdict"] == "broken"
    assert "break at 1961" in answer["reading"][0]
    assert (answer["training"]["start_time"], answer["training"]["end_time"]) == ("1961", "2020")
    assert len(answer["series"]["y"]) == len(answer["series"]["time"]) == 119
    assert answer["tests"]["ols-cusum"]["path"]["time"][0] == "1901"
    assert client.put("/v1/streams/new", json=answer["settings"]).status_code == 201


def test_bad_requests_are_refused_by_name(client):
    cases = [
        ({}, "no data"),
        ({"y": SHIFTED, "block": 3}, "block is not a known field"),
        ({"y": SHIFTED, "trim": 0.7}, "trim must be a number from 0.01 to 0.45"),
        ({"y": SHIFTED, "variance": "mac"}, "'iid' or 'hac'"),
        ({"y": SHIFTED, "start": 10**30}, "too large"),
        ({"y": SHIFTED, "start": 1.5}, "start cannot be 1.5"),
        ({"y": SHIFTED, "stream": "a"}, "y does not go with stream"),
        ({"y": SHIFTED, "start": 3}, "start does not go with y"),
        ({"y": SHIFTED, "time": YEARS[::-1]}, "Row 2: the time 2019 does not come after 2020"),
        ({"y": SHIFTED, "time": YEARS[1:]}, "time has 119 values"),
        ({"y": SHIFTED, "x": {"a": [1, 2]}}, "a has 2 values"),
        ({"y": [5] * 50}, "constant"),
        *(({"y": [1] * 6 + [cell]}, "Row 7") for cell in ("abc", "inf", 1e308, True, [1])),
    ]
    for body, words in cases:
        assert words in refusal(client.post("/v1/tests/sup-wald", json=body)), body
    infinite = b'{"y": [1, 1, 1, 1, 1, 1, Infinity]}'
    assert "Row 7" in refusal(client.post("/v1/tests/sup-wald", content=infinite))
    assert "sup-wald" in refusal(client.post("/v1/tests/chow", json={"y": SHIFTED}), 404)


def test_long_work_becomes_a_job_unless_it_would_be_refused(make_client):
    client = make_client(background=[run_jobs])
    y = np.random.default_rng(0).normal(size=100_000).round(3).tolist()
    assert "at most 50,000" in refusal(client.post("/v1/tests/breakpoints", json={"y": y}))
    body = {"y": y, "points": 2}
    assert "10,000" in refusal(client.post("/v1/tests/strict-stationarity", json=body))
    body = {"y": y[:40_000], "breaks": 9}
    assert "Lower breaks" in refusal(client.post("/v1/tests/breakpoints", json=body))
    long = client.post("/v1/tests/breakpoints", json={"y": y[:40_000]})
    assert long.status_code == 202
    client.delete(long.headers["location"])

    queued = client.post("/v1/diagnose", json={"y": SHIFTED}, headers={"Prefer": "respond-async"})
    wait_until(lambda: client.get(queued.headers["location"]).json()["result"])
    result = client.get(queued.headers["location"]).json()["result"]
    assert result == client.post("/v1/diagnose", json={"y": SHIFTED}).json()
