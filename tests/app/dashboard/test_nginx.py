"""The dashboard behind nginx under a path prefix, configured as docs/how-to/deploy.md says."""

import re
import shutil
from pathlib import Path

import pytest
from playwright.sync_api import expect

from tests.servers import Breakline, Process, free_port
from tests.stream_calls import CLASSIC, Stream, series

NGINX = shutil.which("nginx") or shutil.which("/usr/sbin/nginx")
DOCS = Path(__file__).parents[3] / "docs" / "how-to" / "deploy.md"
_FOLDERS = ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    if NGINX is None:
        pytest.skip("needs nginx on PATH")
    folder, port = tmp_path_factory.mktemp("nginx"), free_port()
    public = f"http://127.0.0.1:{port}/breakline"
    with Breakline(folder, public_url=public) as service:
        location = re.search(r"```nginx\n(.*?)```", DOCS.read_text(), re.DOTALL)[1]
        location = location.replace(":8000", f":{service.port}")
        (folder / "nginx.conf").write_text(
            "daemon off; master_process off; pid nginx.pid; events {}\n"
            f"http {{ access_log off; {' '.join(f'{n}_temp_path {n};' for n in _FOLDERS)}\n"
            f"server {{ listen 127.0.0.1:{port}; {location} }} }}"
        )
        command = [NGINX, "-p", folder, "-c", "nginx.conf", "-e", "stderr"]
        with Process(command, folder / "nginx.log", port):
            service.url = public
            yield service


def test_the_dashboard_and_the_reference_work_under_a_prefix(page, server, api):
    Stream(api, "orders", **CLASSIC).post({"y": series(60, shift_at=40)})
    # The page's watch fails the test on any request that leaves the prefix.
    page.goto(f"{server.url}/#/streams")
    page.get_by_role("link", name="orders").click()
    page.get_by_role("button", name="Acknowledge").first.click()
    expect(page.get_by_text("Acknowledged", exact=True)).to_be_visible()
    page.get_by_text("Send an observation").click()
    expect(page.get_by_text(f"{server.url}/v1/streams/orders/observations")).to_be_visible()

    page.get_by_role("link", name="API reference").click()
    expect(page.locator(".servers select")).to_have_value("/breakline")

    api.event_hooks["response"] = []
    assert api.get("/v1/streams/", follow_redirects=True).json()["items"][0]["name"] == "orders"
