import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from app.yields import answer_schemas, demo
from breakline import backtest_yields, forecast_yields
from breakline.yields.fit import fit_curve
from tests.servers import wait_until
from tests.yield_panels import MATURITIES, body, months
from workers.jobs import run_jobs

FORECAST, BACKTEST = "/v1/yield-curves/forecast", "/v1/yield-curves/backtest"
FIT = "/v1/yield-curves/fit"


@pytest.fixture
def backend():
    return "sqlite"


@pytest.fixture
def client(make_client):
    return make_client(background=[run_jobs], job_niceness=0)


def answer(response):
    assert response.status_code == 200, response.text
    return response.json()


def test_a_forecast_is_the_librarys_whatever_the_order_of_rows(client, yields):
    yields[3, 2] = np.nan
    options = {"horizons": [2], "at": [9, "4Y"], "dynamics": "var1"}
    found = answer(client.post(FORECAST, json=body(yields, slice(None, None, -1)) | options))
    expected = forecast_yields(yields, MATURITIES, dates=months(120), **options)
    assert found == expected.to_dict() | {"file": None}
    assert found["last_curve"]["date"] == "2009-12"
    assert answer_schemas.FORECAST(**found).model_dump() == found


def test_a_long_backtest_is_a_job_with_the_same_answer(client, yields, monkeypatch):
    request = body(yields) | {"first_target": "2006", "end": "2008", "include_forecasts": True}
    at_once = answer(client.post(BACKTEST, json=request))
    expected = backtest_yields(yields[:108], MATURITIES, dates=months(108), first_target=73)
    assert at_once == expected.to_dict() | {"file": None}
    assert answer_schemas.BACKTEST(**at_once).model_dump() == at_once

    monkeypatch.setattr("app.jobs.service.SHORT_SECONDS", 0.001)
    queued = client.post(BACKTEST, json=request)
    assert queued.status_code == 202
    wait_until(lambda: client.get(queued.headers["location"]).json()["result"], 60, "the job")
    assert client.get(queued.headers["location"]).json()["result"] == at_once


def test_an_uploaded_file_matches_the_reference(client, shared):
    reference = json.loads((shared / "reference/yield-curve.json").read_text())
    data = (shared / "data/yields/us-treasury-monthly.csv").read_bytes()
    found = answer(client.post(f"{FORECAST}?horizons=6", files={"file": data}))
    assert_allclose(found["forecasts"][0]["mean"], reference["forecast"]["6"]["mean"], atol=1e-5)
    assert found["file"]["rows"] == 372
    found = answer(client.post(f"{BACKTEST}?start=1985&end=2007&first_target=1994", content=data))
    assert len(found["targets"]) == 168
    for model, expected in reference["backtest_trmsfe"]["12"].items():
        accuracy = found["horizons"][2]["models"][model]
        assert accuracy["trmsfe"] == pytest.approx(expected, abs=1e-5)
        assert accuracy["forecasts"] is None


def test_treasury_downloads_with_different_columns_make_one_panel(client, shared):
    client.put("/v1/yield-panels/us", json={"monitor": True})
    for year in (2000, 2023):
        data = (shared / f"data/as-downloaded/treasury-{year}.csv").read_bytes()
        assert answer(client.post(FORECAST, content=data))["last_curve"]["date"][:4] == str(year)
        receipt = answer(client.post("/v1/yield-panels/us/curves", content=data))
        assert receipt["accepted"] == len(data.splitlines()) - 1
    assert answer(client.get("/v1/streams/us.slope"))["count"] == receipt["count"]
    found = answer(client.post(BACKTEST, json={"panel": "us", "horizons": [1], "window": 60}))
    assert found["maturities"][:5] == [1, 2, 3, 4, 6]
    assert None not in found["horizons"][0]["models"]["fpc"]["rmsfe"]
    assert "The shortest maturity, 1 months, is missing from 251" in found["warnings"][0]


def test_the_demo_panel_loads_twice_and_forecasts(client):
    for _ in range(2):
        demo.load(client.app.state.services)
    (panel,) = answer(client.get("/v1/yield-panels"))["items"]
    assert (panel["count"], panel["first_date"]) == (326, "1990-01")
    assert "public domain" in panel["description"]
    stream = panel["monitor"]["streams"]["level.drift"]
    assert answer(client.get(f"/v1/streams/{stream}"))["count"] == 325
    assert answer(client.post(f"{FORECAST}?panel={demo.NAME}"))["explained_variance"][0] > 0.9


def test_bad_requests_are_named_before_any_job_starts(client, yields):
    client.put("/v1/yield-panels/empty")
    curves = body(yields)
    for route, request, status, message in [
        (FORECAST, {}, 422, "Give `yields` with `maturities`"),
        (FORECAST, [1], 422, "must be an object"),
        (FORECAST, {"panel": "none"}, 404, "There is no panel 'none'"),
        (FORECAST, {"panel": "empty"}, 422, "no curves yet"),
        (FORECAST, curves | {"panel": "empty"}, 422, "not both"),
        (FORECAST, curves | {"window": 50}, 422, "window is not a known field"),
        (FORECAST, curves | {"at": [360]}, 422, "not extrapolated"),
        (FORECAST, curves | {"factors": [3]}, 422, 'factors, unless it is "auto", must be'),
        (FORECAST, curves | {"factors": 9}, 422, "9 factors need"),
        (FORECAST, curves | {"yields": [[True] * 8]}, 422, "Row 1 of yields"),
        (FORECAST, curves | {"dates": ["soon"] * 120}, 422, "Row 1: time is 'soon'"),
        (FORECAST, curves | {"dates": None, "end": "2005"}, 422, "the curves have none"),
        (FORECAST, curves | {"start": "2030"}, 422, "the dates are 2000-01 to 2009-12"),
        (FORECAST, curves | {"end": "soon"}, 422, "end is 'soon'"),
        (FORECAST, curves | {"end": "2000-05"}, 422, "at least 12 curves, but got 5"),
        (BACKTEST, curves | {"first_target": "2000-05"}, 422, "can begin at 2002-01"),
        (BACKTEST, curves | {"first_target": "2030"}, 422, "after the last curve"),
    ]:
        response = client.post(route, json=request, headers={"Prefer": "respond-async"})
        assert response.status_code == status, response.text
        assert message in response.json()["detail"]


def test_durations_and_calibrated_bands_work_from_json_and_from_a_file(client, yields):
    options = {"model": "anchored", "band": "calibrated", "horizons": [1, "1Y"]}
    expected = forecast_yields(yields, MATURITIES, dates=months(120), **options).to_dict()
    assert answer(client.post(FORECAST, json=body(yields) | options)) == expected | {"file": None}
    query = options | {"horizons": "1,1Y"}
    found = answer(client.post(BACKTEST, content=as_file(yields), params=query))
    assert (found["step"], [each["horizon"] for each in found["horizons"]]) == ("month", [1, 12])
    for horizon, message in [("2W", "every month"), (1.5, "whole number"), ([1], "whole number")]:
        refused = client.post(FORECAST, json=body(yields) | {"horizons": [horizon]})
        assert (refused.status_code, message in refused.json()["detail"]) == (422, True)


def test_a_fit_takes_one_curve_or_picks_it_by_date(client, yields):
    expected = fit_curve(yields[23], MATURITIES).to_dict()
    one = {"maturities": MATURITIES.tolist(), "yields": yields[23].tolist()}
    found = answer(client.post(FIT, json=one))
    assert found == expected | {"date": None, "file": None}
    assert answer_schemas.FIT(**found).model_dump() == found
    picked = answer(client.post(FIT, content=as_file(yields), params={"date": "2001"}))
    assert (picked["date"], picked["parameters"]) == ("2001-12", expected["parameters"])
    for bad in ({"date": "2001"}, {"model": "fpc"}, {"yields": [1, [2]]}, {"at": [500]}):
        assert client.post(FIT, json=one | bad).status_code == 422


def as_file(yields):
    return pd.DataFrame(yields, months(120), MATURITIES).to_csv(index_label="date")
