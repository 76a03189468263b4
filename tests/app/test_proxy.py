"""Serving under a proxy's path prefix. tests/app/dashboard/test_nginx.py uses a real one."""

import pytest
from pydantic import ValidationError

from app.config import Settings

KEY = "k" * 32


@pytest.fixture
def backend():
    return "sqlite"


@pytest.mark.parametrize("passed_on", ["", "/tools/breakline"])
def test_locations_redirects_and_openapi_keep_the_prefix(make_client, passed_on):
    client = make_client(public_url="https://example.org/tools/breakline/", admin_key=KEY)
    assert client.get(f"{passed_on}/v1/streams").status_code == 401
    client.headers["X-API-Key"] = KEY
    job = client.post(
        f"{passed_on}/v1/replay", json={"y": [1]}, headers={"Prefer": "respond-async"}
    )
    assert job.headers["location"] == f"/tools/breakline/v1/jobs/{job.json()['id']}"
    moved = client.get(f"{passed_on}/v1/streams/?limit=1", follow_redirects=False)
    assert moved.headers["location"] == "/tools/breakline/v1/streams?limit=1"
    assert client.get("/tools/breakline").url.path == "/tools/breakline/"
    servers = client.get(f"{passed_on}/openapi.json").json()["servers"]
    assert servers == [{"url": "/tools/breakline"}]


@pytest.mark.parametrize(
    "url", ["example.org", "https://example.org/a?b", "https://me:pw@a.org", "http://a.org/metrics"]
)
def test_an_unusable_public_url_is_refused(url):
    with pytest.raises(ValidationError, match="public_url"):
        Settings(public_url=url)


def test_metrics_can_be_made_to_need_a_key(make_client):
    assert make_client(admin_key=KEY).get("/metrics").status_code == 200
    client = make_client(admin_key=KEY, metrics_need_key=True)
    assert client.get("/metrics").status_code == 401
    assert client.get("/metrics", headers={"X-API-Key": KEY}).status_code == 200
    assert client.get("/readyz").status_code == 200
