import re

import numpy as np
from playwright.sync_api import expect

from tests.browser import painted_share
from tests.long_stream import SPIKE, fill_long_stream, open_until_idle
from tests.servers import wait_until

MARKUP = '<img src=x onerror="document.title=1"><b>bold</b>'


def steady(count, level=10.0):
    """A series that no detector can mistake for a change."""
    return (level + np.resize([0.0, 1.0, -0.5, -1.0, 0.5], count)).tolist()


def create(api, name, y=(), time=None, **definition):
    api.put(f"/v1/streams/{name}", json={"mode": "classic", **definition})
    if y:
        send(api, name, y, time)


def send(api, name, y, time=None, **query):
    body = {"y": y, "time": time}
    return api.post(f"/v1/streams/{name}/observations", json=body, params=query).json()


def series_chart(page):
    return page.get_by_role("application", name="Series")


def test_a_posted_break_appears_without_a_reload(page, api, name):
    create(api, name, steady(60))
    page.goto(f"/#/streams/{name}")
    expect(page.get_by_text("Training: 60 of 100 observations")).to_be_visible()
    loads = []
    page.on("load", loads.append)
    send(api, name, steady(90))
    expect(page.get_by_text("No change detected since observation 1.")).to_be_visible()
    assert painted_share(series_chart(page), "bad") == 0

    (alarm,) = send(api, name, steady(30, level=16))["alarms"]
    notice = page.locator(".notice", has_text=alarm["summary"])
    expect(notice).to_be_visible()
    expect(page).to_have_title(f"(1 alarm) {name} · Breakline")
    expect(page.get_by_text("Observations 1–180")).to_be_visible()
    wait_until(lambda: painted_share(series_chart(page), "bad") > 0, what="the alarm's mark")
    assert loads == []

    notice.get_by_role("button", name="Acknowledge").click()
    expect(notice).to_be_hidden()
    assert api.get(f"/v1/alarms/{alarm['id']}").json()["acknowledged"]


def test_reset_export_and_delete(page, api, name):
    create(api, name, steady(120) + steady(30, level=16), on_alarm="hold")
    page.goto(f"/#/streams/{name}")
    expect(page.get_by_text("holding after an alarm")).to_be_visible()
    page.get_by_role("button", name="Reset").click()
    page.keyboard.press("Escape")
    assert api.get(f"/v1/streams/{name}").json()["state"] == "alarmed"
    page.get_by_role("button", name="Reset", exact=True).click()
    page.get_by_role("button", name="Reset the stream").click()
    expect(page.get_by_text("Training: 0 of 100")).to_be_visible()

    with page.expect_download() as download:
        page.get_by_role("button", name="Export CSV").click()
    exported = api.get(f"/v1/streams/{name}/observations?format=csv").content
    assert download.value.path().read_bytes() == exported

    page.watch.expect_failed_requests("404")
    page.get_by_role("button", name="Delete", exact=True).click()
    page.get_by_role("button", name="Delete the stream").click()
    expect(page.get_by_role("heading", name="Streams", exact=True)).to_be_visible()
    page.go_back()
    expect(page.get_by_role("alert").last).to_contain_text(f"There is no stream '{name}'")


def test_charts_zoom_together_by_mouse_and_keyboard_and_a_link_brings_it_back(page, api, name):
    quarters = [f"{1950 + i // 4}Q{i % 4 + 1}" for i in range(200)]
    create(api, name, steady(200), quarters)
    page.goto(f"/#/streams/{name}")
    detector = page.get_by_role("application", name="Stacked backward")
    detector.scroll_into_view_if_needed()
    box = detector.locator(".u-over").bounding_box()
    page.mouse.move(box["x"] + 0.6 * box["width"], box["y"] + 20)
    page.mouse.down()
    page.mouse.move(box["x"] + 0.8 * box["width"], box["y"] + 20, steps=2)
    page.mouse.up()
    expect(page).to_have_url(re.compile(r"\?from=12[01]&to=16[01]$"))

    page.mouse.move(0, 0)
    page.goto(f"/#/streams/{name}?from=122&to=141")
    expect(page.get_by_text("1980Q2 to 1985Q1 · observations 122–141")).to_be_visible()
    series_chart(page).locator("canvas").wait_for()
    series_chart(page).press("Home")
    expect(series_chart(page).locator(".readout")).to_have_text("1980Q2 · no. 122Value11")
    expect(detector.locator(".readout")).to_contain_text("1980Q2")
    series_chart(page).press("0")
    expect(page.get_by_text("observations 1–200")).to_be_visible()

    # Zoomed in on the end, the view moves on with new observations.
    page.get_by_role("button", name="Zoom in").click()
    expect(page.get_by_text("observations 100–200")).to_be_visible()
    send(api, name, [10.0], ["2000Q1"])
    expect(page.get_by_text("to 2000Q1 · observations 101–201")).to_be_visible()


def test_corrected_history_is_drawn_again(page, api, name):
    create(api, name, [1.0, 2.0, 3.0], ["1871", "1872", "1873"])
    page.goto(f"/#/streams/{name}")
    expect(page.get_by_text("1871 to 1873")).to_be_visible()
    send(api, name, [7.5], ["1870"], on_late="revise")
    expect(page.get_by_text("1870 to 1873 · observations 1–4")).to_be_visible()
    series_chart(page).press("Home")
    expect(series_chart(page).locator(".readout")).to_contain_text("Value7.5")


def test_a_label_holding_markup_stays_text(page, api, name):
    api.put(
        f"/v1/streams/{name}",
        json={"labels": {"note": MARKUP}, "description": MARKUP, "regressors": [MARKUP]},
    )
    page.goto(f"/#/streams?search={name}")
    expect(page.locator(".label")).to_have_text(f"note: {MARKUP}")
    expect(page.locator("main img, main b")).to_have_count(0)
    page.get_by_role("link", name=name).click()
    expect(page.locator(".lead")).to_have_text(MARKUP)
    expect(page.locator(".label")).to_have_text(f"note: {MARKUP}")
    expect(page.locator("main img, main b")).to_have_count(0)


def test_the_list_is_searched_and_paged_with_alarms_first_and_keeps_the_focus(page, api, name):
    for number in range(26):
        create(api, f"{name}.{number:02d}")
    page.goto("/#/streams")
    page.get_by_role("searchbox").fill(name)
    expect(page).to_have_url(re.compile(f"search={name}"))
    links = page.locator("tbody a")
    expect(links).to_have_text([f"{name}.{number:02d}" for number in range(25)])
    page.get_by_role("button", name="Next").press("Enter")
    expect(links).to_have_text([f"{name}.25"])
    page.get_by_role("button", name="Previous").press("Enter")
    expect(links).to_have_count(25)

    send(api, f"{name}.25", steady(120) + steady(30, level=16))
    expect(page.locator("tbody tr").first).to_contain_text(f"{name}.251 open alarm")
    links.nth(3).focus()
    send(api, f"{name}.07", steady(5))
    expect(page.get_by_text("5 of 100 to train")).to_be_visible()
    page.keyboard.press("Enter")
    expect(page.get_by_role("heading", level=1)).to_have_text(f"{name}.02")


def test_a_long_stream_opens_thinned_zooms_to_every_point_and_idles_on_304(page, api, name):
    # Unthinned, these are 4 MB. benchmarks/dashboard.py does the same with a million.
    fill_long_stream(api, name, 20_000)
    traffic = open_until_idle(page, name)
    assert traffic.size < 300_000
    assert traffic.idle_status == 304
    assert max(traffic.path["y"]) == SPIKE
    expect(page.get_by_text("observations 1–20,000 · thinned")).to_be_visible()
    for _ in range(4):
        series_chart(page).press("+")
    expect(page.get_by_text(re.compile(r"observations 18,7\d\d–20,000$"))).to_be_visible()
