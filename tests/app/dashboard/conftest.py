"""A real server and a real browser. Every test fails on a console error or a foreign request."""

import uuid

import pytest
from playwright.sync_api import expect

from tests import servers
from tests.browser import CHROMIUM, Watch, chromium
from tests.receiver import ALLOW_LOOPBACK

_PATIENCE_MS = 60_000


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    folder = tmp_path_factory.mktemp("dashboard")
    with servers.Breakline(folder, job_niceness=0, **ALLOW_LOOPBACK) as started:
        yield started


@pytest.fixture
def api(server):
    with server.client() as client:
        client.event_hooks["response"] = [lambda response: response.raise_for_status()]
        yield client


@pytest.fixture
def name():
    return f"test-{uuid.uuid4().hex[:8]}"


# One for a module, since a window costs more than most tests. Not for longer: while Playwright
# runs, this thread can start no event loop.
@pytest.fixture(scope="module")
def window(server):
    if CHROMIUM is None:
        pytest.skip("needs chromium on PATH")
    expect.set_options(timeout=_PATIENCE_MS)
    with chromium() as browser:
        opened = browser.new_page(base_url=server.url, reduced_motion="reduce")
        opened.set_default_timeout(_PATIENCE_MS)
        opened.watch = Watch(opened, server.url)
        yield opened


@pytest.fixture
def page(window):
    """`page.watch` is its Watch."""
    window.watch.clear()
    window.set_viewport_size({"width": 1000, "height": 700})
    yield window
    problems = list(window.watch.problems)
    window.goto("about:blank")
    assert problems == []
