"""A first visit to a service that needs keys, and what the page does when the service goes away."""

import os
import subprocess

import pytest
from playwright.sync_api import expect

from app.config import Settings
from app.security import keys
from app.services import open_services
from tests.servers import Breakline

ADMIN_KEY = "a" * 32


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    folder = tmp_path_factory.mktemp("access")
    database = f"sqlite:///{folder / 'keys.db'}"
    with open_services(Settings(database_url=database)) as services:
        _, read_key = keys.create(services.database, "viewer", "read")
    with Breakline(folder, database_url=database, admin_key=ADMIN_KEY) as started:
        started.read_key = read_key
        yield started


def enter_key(page, key):
    page.get_by_role("dialog").get_by_label("API key").fill(key)
    page.keyboard.press("Enter")


def test_from_a_key_and_the_curl_commands_through_an_outage(page, server):
    page.watch.expect_failed_requests("401", "403", "ERR_")
    page.goto("/")
    expect(page.get_by_text("This service needs a key.")).to_be_visible()
    enter_key(page, "wrong")
    expect(page.get_by_text("That key was not accepted.")).to_be_visible()
    page.keyboard.press("Escape")
    page.get_by_role("button", name="Enter a key").click()
    enter_key(page, ADMIN_KEY)

    expect(page.get_by_role("heading", name="No streams yet")).to_be_visible()
    create, send = page.locator("pre").all_inner_texts()
    environment = {"PATH": os.environ["PATH"], "KEY": ADMIN_KEY}
    for command in (create, send):
        subprocess.run(["sh", "-c", command], env=environment, check=True, capture_output=True)
    page.get_by_role("link", name="Streams").click()
    page.get_by_role("link", name="my-metric").click()
    expect(page.get_by_text("Training: 1 of")).to_be_visible()
    assert page.evaluate("localStorage.length") == 0

    server.kill()
    expect(page.get_by_text("Connection lost.")).to_be_visible()
    expect(page.get_by_text("Training: 1 of")).to_be_visible()
    server.start()
    subprocess.run(["sh", "-c", send], env=environment, check=True, capture_output=True)
    expect(page.get_by_text("Training: 2 of")).to_be_visible()
    expect(page.get_by_text("Connection lost.")).to_be_hidden()

    page.get_by_role("button", name="API key").click()
    enter_key(page, server.read_key)
    expect(page.get_by_role("dialog")).to_have_count(0)
    page.reload()
    page.get_by_role("button", name="Reset").click()
    page.get_by_role("button", name="Reset the stream").click()
    expect(page.get_by_role("dialog")).to_contain_text("needs a key with the write scope")
