"""Incidents, alarms, mutes and markers, and a stream in auto mode."""

import re

from playwright.sync_api import expect

from tests.browser import painted_share
from tests.fleet import HISTORY, Fleet
from tests.servers import wait_until
from tests.stream_calls import Stream, series, timed

MARKUP = '<img src=x onerror="document.title=1"><b>bold</b>'


def assert_no_markup_and_no_overflow(page):
    expect(page.locator("main img, main b")).to_have_count(0)
    page.set_viewport_size({"width": 360, "height": 700})
    wait_until(lambda: page.evaluate("document.documentElement.scrollWidth") <= 360, 10)
    page.set_viewport_size({"width": 1000, "height": 700})


def test_an_incident_is_found_acknowledged_muted_and_seen_to_end(page, api, name):
    fleet = Fleet(api, 1_800_000_000, name, cart=3, mail=2)
    for stream in fleet.of("cart"):
        api.patch(f"/v1/streams/{stream}", json={"labels": {"note": MARKUP, "test": name}})
    api.post(
        "/v1/markers", json={"time": fleet.time - 180, "text": MARKUP, "labels": {"test": name}}
    )
    fleet.fail(fleet.of("cart"))
    page.goto("/")
    expect(page.get_by_text(f"3 of 3 have note={MARKUP}")).to_be_visible()
    assert_no_markup_and_no_overflow(page)
    page.get_by_role("link", name="3 streams fell").click()
    expect(page.get_by_role("list", name="Streams").get_by_role("img")).to_have_count(3)
    expect(page.get_by_text(f"{MARKUP}, 3 min before the start")).to_be_visible()
    assert_no_markup_and_no_overflow(page)

    page.get_by_role("button", name="Acknowledge").click()
    expect(page.get_by_text("Acknowledged")).to_be_visible()
    assert api.get(f"/v1/alarms?label=test={name}&acknowledged=false").json()["items"] == []
    page.get_by_role("button", name="Mute").click()
    page.get_by_label("Reason").fill(MARKUP)
    page.keyboard.press("Enter")
    expect(page.get_by_text("Its streams are muted until")).to_be_visible()
    fleet.recover()
    expect(page.get_by_text("Recovered", exact=True)).to_have_count(4)

    page.get_by_role("link", name="See the mutes").click()
    mute = page.get_by_role("listitem").filter(has_text=f"{name}cart-0")
    expect(mute).to_contain_text(MARKUP)
    assert_no_markup_and_no_overflow(page)
    mute.get_by_role("button", name="Lift").click()
    expect(mute).to_have_count(0)

    page.goto(f"/#/alarms?label=test%3D{name}&show=recovered&min_change=0.5")
    expect(page.locator("tbody tr")).to_have_count(3)
    assert_no_markup_and_no_overflow(page)
    page.get_by_label("Which alarms").select_option("Not recovered")
    expect(page.get_by_text("No alarm matches.")).to_be_visible()
    expect(page).to_have_url(re.compile("show=unrecovered"))


def test_a_mute_and_a_marker_are_added_by_form(page, api, name):
    page.watch.expect_failed_requests("422")
    page.goto("/#/mutes")
    page.get_by_role("button", name="Add the mute").click()
    expect(page.get_by_role("alert").last).to_contain_text("give labels or streams")
    page.get_by_label("Streams with these labels").fill(f"test={name}")
    page.get_by_label("From").fill("2999-01-01T08:00")
    page.get_by_role("button", name="Add the mute").click()
    expect(page.get_by_text("2999-01-01 08:00:00 UTC to 09:00:00 UTC")).to_be_visible()
    page.get_by_label("What happened").fill(name)
    page.keyboard.press("Enter")
    expect(page.get_by_text(name, exact=True)).to_be_visible()


def test_an_auto_stream_shows_its_band_recovery_and_marker_in_local_time(page, api, name):
    fleet = Fleet(api, 1_600_000_200, name, cart=1)
    api.post("/v1/markers", json={"time": fleet.time - 1800, "text": "Deploy"})
    [alarm] = fleet.fail(fleet.names)
    page.goto(f"/#/streams?search={name}&state=alarmed")
    page.get_by_role("link", name=f"{name}cart-0").click()
    chart = page.get_by_role("application", name="Series")
    expect(page.get_by_role("heading", name="What it has learned")).to_be_visible()
    wait_until(lambda: painted_share(chart, "second") > 0 < painted_share(chart, "fourth"))
    assert painted_share(chart, "good") == 0
    fleet.recover()
    expect(page.get_by_text("Back to normal at")).to_be_visible()
    wait_until(lambda: painted_share(chart, "good") > 0, what="the recovery's mark")

    page.get_by_role("button", name="1h").click()
    page.reload()
    expect(page.get_by_text("14:36:00 UTC to 15:36:00 UTC · observations 127–187")).to_be_visible()
    session = page.context.new_cdp_session(page)
    session.send("Emulation.setTimezoneOverride", {"timezoneId": "America/New_York"})
    page.reload()
    expect(page.get_by_text("10:36:00 EDT to 11:36:00 EDT")).to_be_visible()
    page.get_by_role("button", name="Local times").click()
    expect(page.get_by_text("14:36:00 UTC to 15:36:00 UTC")).to_be_visible()
    page.get_by_role("button", name="Times in UTC").click()
    session.send("Emulation.setTimezoneOverride", {"timezoneId": ""})

    page.goto(f"/#/streams/{name}cart-0?alarm={alarm['id']}")
    expect(page.get_by_text(f"observations 1–{HISTORY + 37}")).to_be_visible()


def test_a_retune_is_previewed_before_it_is_applied(page, api, name):
    stream = Stream(api, name, mode="classic")
    stream.post(timed(series(300, shift_at=200, shift=30)))
    page.goto(f"/#/streams/{name}")
    page.get_by_role("link", name="Retune").click()
    expect(page.get_by_label("Mode")).to_have_value("auto")
    expect(page.get_by_text("would have raised 1 alarm. It has 1 now.")).to_be_visible()
    page.get_by_label("Direction").select_option("Falls only")
    expect(page.get_by_text("would have raised no alarm")).to_be_visible()
    assert stream.get()["settings"]["mode"] == "classic"
    page.get_by_role("button", name="Apply these settings").click()
    page.get_by_role("button", name="Retune the stream").click()
    expect(page.get_by_role("heading", name="What it has learned")).to_be_visible()
    assert (stream.get()["settings"]["alternative"], stream.alarms()) == ("less", [])


def test_a_mistyped_year_is_deleted(page, api, name):
    stream = Stream(api, name, mode="classic")
    stream.post({"y": [1, 2, 3], "time": ["2024", "2025", "2062"]})
    page.goto(f"/#/streams/{name}")
    page.get_by_role("button", name="Delete observations").click()
    page.get_by_role("button", name="Continue").click()
    expect(page.get_by_role("dialog")).to_contain_text("It is the one of 2062.")
    assert stream.get()["count"] == 3
    page.get_by_role("button", name="Delete 1 observation").click()
    expect(page.get_by_text("2024 to 2025")).to_be_visible()
    assert stream.post({"y": 3, "time": "2026"})["count"] == 3
