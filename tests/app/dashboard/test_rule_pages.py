"""The pages of rules, behind nginx under a prefix."""

from playwright.sync_api import expect

from tests.app.dashboard import test_nginx
from tests.collecting import send, series, streams, write

server = test_nginx.server


def test_a_rule_is_added_mended_applied_edited_and_deleted(page, server, api, name):
    send(api, series("jobs_done", [1], job=name))
    page.goto(f"{server.url}/#/rules")
    page.get_by_text("Connect Prometheus").click()
    expect(page.get_by_text(f"url: {server.url}/v1/prometheus/write")).to_be_visible()
    page.get_by_label("Name").fill(name)
    page.get_by_label("Series").fill('jobs_*{job=~"a.*"}')
    page.get_by_label("Sensitivity").select_option("low")
    page.get_by_label("Labels to add").fill('note="<b>a, b</b>"')
    page.get_by_role("button", name="Add the rule").click()
    expect(page.get_by_role("alert").filter(has_text="the only wildcard")).to_be_visible()
    page.get_by_label("Series").fill(f'jobs_*{{job="{name}"}}')
    page.get_by_role("button", name="Add the rule").click()
    row = page.get_by_role("row").filter(has_text=name)
    expect(row.get_by_role("cell").last).to_have_text("1 stream")
    expect(row).to_contain_text('sensitivity low; add note="<b>a, b</b>"')
    (stream,) = streams(api, search=name).values()
    assert (stream["settings"]["sensitivity"], stream["labels"]["note"]) == ("low", "<b>a, b</b>")

    rule = {"match": {"job": name}, "settings": {"timezone": "Europe/Paris", "min_shift": "5%"}}
    api.put(f"/v1/rules/{name}", json=rule)
    row.get_by_role("link").click()
    expect(page.get_by_role("heading", name=name)).to_be_visible()
    page.get_by_label("Smallest change").fill("")
    page.get_by_label("Keep one sample in").fill("5m")
    page.get_by_role("button", name="Save the rule").click()
    expect(row).to_contain_text("timezone Europe/Paris; one sample in 300 s")

    row.get_by_role("link").click()
    page.get_by_role("button", name="Delete").click()
    page.get_by_role("button", name="Delete the rule").click()
    expect(page.get_by_role("heading", name="Add a rule")).to_be_visible()
    expect(row).to_have_count(0)


def test_refused_samples_are_shown(page, server):
    with server.client() as client:
        write(client, series("wide", [1], note="x" * 5000))
    page.goto(f"{server.url}/#/rules")
    expect(page.get_by_text("has a label of more than 4,096 characters")).to_be_visible()
