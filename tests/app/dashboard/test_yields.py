"""The yields page's sample period, downloads and saved panels."""

from importlib.resources import files

import pandas as pd
import pytest
from playwright.sync_api import expect

from tests.browser import drop_file

CURVES = (files("app.yields") / "us-treasury-month-end.csv").read_text()


def downloaded(page, label):
    with page.expect_download() as started:
        page.get_by_role("button", name=label).click()
    return pd.read_csv(started.value.path())


def save_as(page, name):
    page.get_by_role("button", name="Save as a monitored panel").click()
    page.get_by_role("dialog").get_by_label("Name").fill(name)
    page.get_by_role("button", name="Save", exact=True).click()


def test_a_file_is_forecast_over_a_period_downloaded_and_saved(page, api, name):
    api.put(f"/v1/yield-panels/{name}-taken", json={"maturities": [3, 12, 120]})
    api.post(f"/v1/yield-panels/{name}-taken/curves", content=CURVES)
    page.goto(f"/#/yields?panel={name}-taken&horizons=3M")
    expect(page.get_by_role("button", name="Monitor this panel")).to_be_visible()
    drop_file(page, "my curves.csv", CURVES)
    expect(page.get_by_text("326 rows read")).to_be_visible()
    expect(page.get_by_label("Dynamics")).to_be_hidden()
    page.get_by_label("To", exact=True).fill("2007")
    page.keyboard.press("Tab")
    expect(page.get_by_text("The curve of 2008-03")).to_be_visible()

    query = {"model": "anchored", "band": "calibrated", "horizons": 3, "end": "2007"}
    answer = api.post("/v1/yield-curves/forecast", content=CURVES, params=query).json()
    upper = downloaded(page, "Download the forecasts")["upper"]
    assert upper.tolist() == pytest.approx(answer["forecasts"][0]["pointwise"]["upper"])
    assert downloaded(page, "Download the factors")["date"].tolist() == answer["dates"]
    assert downloaded(page, "Download the backtest")["horizon"].tolist() == [3]

    save_as(page, f"{name}-taken")
    expect(page.get_by_role("dialog")).to_contain_text("Choose another name")
    page.get_by_role("button", name="Close").click()
    assert api.get(f"/v1/yield-panels/{name}-taken").json()["monitor"] is None
    save_as(page, name)
    expect(page.get_by_role("link", name="short end drift")).to_be_visible()
    assert len(downloaded(page, "Download the curves")) == 326
    for each in (name, f"{name}-taken"):
        api.delete(f"/v1/yield-panels/{each}")
