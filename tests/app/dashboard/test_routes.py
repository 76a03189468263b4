import re
from importlib.resources import files

import pytest

STATIC = files("app.dashboard") / "static"


@pytest.fixture
def client(server):
    with server.client() as opened:
        yield opened


@pytest.mark.parametrize("path", ["/", "/docs"])
def test_a_page_may_load_only_the_services_own_files(client, path):
    response = client.get(path)
    policy = dict(
        rule.split(" ", 1) for rule in response.headers["content-security-policy"].split("; ")
    )
    assert policy["default-src"] == policy["frame-ancestors"] == "'none'"
    assert policy["script-src"] == policy["style-src"] == policy["connect-src"] == "'self'"
    # Relative, so that the page also works under a proxy's prefix.
    for address in re.findall(r'<(?:script|link)[^>]* (?:src|href)="(.*?)"', response.text):
        assert address.startswith("static/")
        assert client.get(address).status_code == 200


def test_files_are_revalidated(client):
    first = client.get("/static/js/main.js")
    assert first.content == (STATIC / "js" / "main.js").read_bytes()
    assert first.headers["content-type"].startswith("text/javascript")
    assert first.headers["cache-control"] == "no-cache"
    again = client.get("/static/js/main.js", headers={"If-None-Match": first.headers["etag"]})
    assert again.status_code == 304


def test_nothing_outside_the_folder_is_served(client):
    for path in ("%2e%2e/routes.py", "js", "", "missing.js", "a%00b", "x" * 5000):
        response = client.get(f"/static/{path}")
        assert response.status_code == 404, path
        assert response.headers["content-type"] == "application/problem+json"
