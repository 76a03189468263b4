"""Analyse, yield curves, webhooks and the API reference."""

import re
from importlib.resources import files

import numpy as np
import pytest
from playwright.sync_api import expect

from tests.browser import drop_file, painted_share
from tests.receiver import Receiver

CURVES = (files("app.yields") / "us-treasury-month-end.csv").read_text()
MONTHS = [f"{2000 + i // 12}-{i % 12 + 1:02d}" for i in range(160)]
RANDOM = np.random.default_rng(0)
SALES = (RANDOM.normal(size=160) + 8 * (np.arange(160) >= 100)).round(3).tolist()
PRICES = RANDOM.normal(size=160).round(3).tolist()
# Newest first, and with two columns that could be the value.
FILE = "month,<i>sales</i>,price\n" + "".join(
    f"{month},{y},{x}\n" for month, y, x in [*zip(MONTHS, SALES, PRICES, strict=True)][::-1]
)


def drop_sales(page, name):
    page.goto("/#/analyse")
    expect(page.get_by_text("Drop a file here")).to_be_visible()
    drop_file(page, f"{name}.csv", FILE)
    page.get_by_role("button", name="<i>sales</i>").click()
    expect(page.get_by_text(re.compile("There is a break at 2008-05"))).to_be_visible()


def stored(api, name):
    items = api.get(f"/v1/streams/{name}/observations").json()["items"]
    return [(item["time"], item["y"], *item["x"].values()) for item in items]


def test_a_dropped_file_gives_a_diagnosis_and_then_a_stream(page, api, name):
    drop_sales(page, name)
    expect(page.get_by_text("160 rows read. The rows were newest first")).to_be_visible()
    page.get_by_label("price", exact=True).check()
    expect(page.get_by_role("columnheader", name="price (standard error)")).to_be_visible()
    tiles = page.locator(".tile")
    assert tiles.count() > 10
    expect(tiles.locator("canvas, svg.gauge")).to_have_count(tiles.count())

    page.get_by_label("Mode").select_option("classic")
    page.get_by_label("Training").fill("159")
    page.keyboard.press("Enter")
    expect(page.get_by_text("would have raised no alarm")).to_be_visible()
    page.get_by_label("Training").fill("80")
    page.keyboard.press("Tab")
    expect(page.get_by_text("would have raised 1 alarm")).to_be_visible()
    previewed = page.locator(".entries p").first.inner_text()

    page.get_by_role("button", name="Start a live stream").click()
    expect(page.get_by_role("heading", level=1)).to_have_text(name)
    expect(page.locator(".entries", has_text=previewed)).to_be_visible()
    assert stored(api, name) == list(zip(MONTHS, SALES, PRICES, strict=True))

    page.locator("main").get_by_role("link", name="Analyse").click()
    expect(page.get_by_text(re.compile("There is a break at 2008-05"))).to_be_visible()


def test_a_stream_can_start_at_the_last_break_but_never_in_anothers_place(page, api, name):
    api.put(f"/v1/streams/{name}", json={})
    page.watch.expect_failed_requests("409")
    drop_sales(page, name)
    expect(page.get_by_label("Mode")).to_have_value("auto")
    page.get_by_label("History").select_option(label="From 2008-05")
    expect(page.get_by_text("2008-05 to 2013-04 · observations 1–60")).to_be_visible()
    page.get_by_role("button", name="Start a live stream").click()
    expect(page.get_by_text(f"There is already a stream called {name}")).to_be_visible()
    assert stored(api, name) == []
    page.get_by_label("Stream name").fill(f"{name}.new")
    page.keyboard.press("Enter")
    expect(page.get_by_role("heading", level=1)).to_have_text(f"{name}.new")
    assert stored(api, f"{name}.new") == list(zip(MONTHS, SALES, strict=True))[100:]


def test_a_file_that_cannot_be_read_says_why(page):
    page.watch.expect_failed_requests("422")
    page.goto("/#/analyse")
    text = b"y\n1\n2\n3\n"
    page.locator(".drop input").set_input_files(
        {"name": "short.csv", "mimeType": "text/csv", "buffer": text}
    )
    expect(page.locator("main").get_by_role("alert")).to_contain_text("at least")


def test_a_forecast_draws_the_numbers_of_the_api(page, api, name):
    api.put(f"/v1/yield-panels/{name}", json={})
    api.post(f"/v1/yield-panels/{name}/curves", content=CURVES)
    options = {"panel": name, "dynamics": "var1", "horizons": [3]}
    (forecast,) = api.post("/v1/yield-curves/forecast", json=options).json()["forecasts"]

    page.goto(f"/#/yields?panel={name}&dynamics=var1&horizons=1,3")
    page.get_by_role("button", name="3 steps").click()
    expect(page).to_have_url(re.compile("horizon=3"))
    curve = page.get_by_role("application", name="Forecast 3 steps ahead")
    assert painted_share(curve, "accent") > 0.002
    curve.press("End")
    shown = [float(text) for text in curve.locator(".readout .number").all_inner_texts()]
    inner, outer = forecast["pointwise"], forecast["simultaneous"]
    lines = [outer["upper"], inner["upper"], forecast["mean"], inner["lower"], outer["lower"]]
    assert shown[:5] == pytest.approx([line[-1] for line in lines], rel=1e-3)
    for title in ("Loadings", "Scree", "Level over time", "Error by maturity"):
        assert painted_share(page.get_by_role("application", name=title), "accent") > 0
    expect(page.get_by_role("columnheader", name="Random walk", exact=True)).to_be_visible()

    drop_file(page, "curves.csv", CURVES)
    expect(page.get_by_text("326 rows read")).to_be_visible()
    page.get_by_label("Model").select_option("random_walk")
    page.set_viewport_size({"width": 360, "height": 700})
    expect(page.get_by_role("columnheader", name="Same as the random walk?")).to_be_hidden()
    expect(page.get_by_role("table", name="Backtest")).to_be_visible()
    assert page.evaluate("document.documentElement.scrollWidth") <= 360


def test_a_webhook_is_added_tested_and_redelivered(page, api, name):
    with Receiver(lambda message: (200, {}, b"<b>thanks</b>")) as receiver:
        page.goto("/#/webhooks")
        page.get_by_label("URL").fill(receiver.url)
        page.get_by_label("Only these streams").fill(f"{name}.*")
        page.get_by_label("Only with these labels").fill("team=risk, rule=a=b")
        page.get_by_role("button", name="Add the webhook").click()
        receiver.secret = page.locator("dialog pre").inner_text()
        page.get_by_role("button", name="Done").click()
        (webhook,) = api.get("/v1/webhooks").json()["items"]
        assert webhook["streams"] == [f"{name}.*"]
        assert webhook["labels"] == {"team": "risk", "rule": "a=b"}

        page.get_by_role("button", name="Send a test").click()
        page.get_by_text("1 attempt").click()
        page.get_by_role("button", name="Redeliver").click()
        expect(page.get_by_role("cell", name="<b>thanks</b>")).to_have_count(2)
        first, second = receiver.events(2)
        assert first == second

        page.watch.expect_failed_requests("404")
        page.get_by_role("button", name="Delete").click()
        page.get_by_role("button", name="Delete the webhook").click()
        expect(page.get_by_role("heading", name="Add a webhook")).to_be_visible()
        assert api.get("/v1/webhooks").json()["items"] == []


def test_the_api_reference_draws_under_its_policy(page):
    page.goto("/docs")
    expect(page.locator('[data-path="/v1/tests"]')).to_be_visible()
