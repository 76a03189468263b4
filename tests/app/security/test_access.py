"""Keys, scopes, and the loopback-only service that has no keys."""

import json
import re

import pytest
from fastapi.routing import iter_route_contexts
from fastapi.testclient import TestClient
from sqlalchemy import select

from app.cli import serve
from app.cli.main import main
from app.config import Settings
from app.security import keys
from app.security.models import api_keys
from breakline.errors import InputError
from tests.servers import wait_until

ADMIN_KEY = "a key from the environment, long enough"


@pytest.fixture
def backend():
    return "sqlite"


def bearer(token):
    return {"Authorization": f"Bearer {token}"}


def routes_of(app):
    """Every method and path that the app serves, whether or not OpenAPI shows it."""
    return {
        (method, route.path)
        for route in iter_route_contexts(app.routes)
        for method in route.methods or ["GET"]
    }


def call(client, method, path, headers=None):
    return client.request(method, re.sub(r"\{.*?\}", "x", path), headers=headers)


def test_every_v1_route_needs_a_key(services, make_client):
    revoked_id, revoked = keys.create(services.database, "old", "admin")
    keys.revoke(services.database, revoked_id)
    _, valid = keys.create(services.database, "new", "admin")
    client = make_client()
    documented = client.get("/openapi.json").json()["paths"]
    guarded = {(method, path) for method, path in routes_of(client.app) if path.startswith("/v1")}
    assert {path for _, path in guarded} >= {path for path in documented if path.startswith("/v1")}
    assert len(guarded) > 25
    for method, path in sorted(guarded):
        for headers in (None, bearer(""), bearer(valid[:-1]), bearer(revoked), {"X-API-Key": "x"}):
            response = call(client, method, path, headers)
            assert response.status_code == 401, (method, path, headers)
            assert response.headers["www-authenticate"] == "Bearer"
        assert call(client, method, path, bearer(valid)).status_code not in (401, 403)


def test_only_pages_and_probes_are_open(make_client):
    client = make_client(admin_key=ADMIN_KEY)
    unguarded = {(method, path) for method, path in routes_of(client.app) if "/v1" not in path}
    assert {method for method, _ in unguarded} <= {"GET", "HEAD"}
    for path in ("/healthz", "/readyz", "/metrics", "/docs", "/openapi.json"):
        assert client.get(path).status_code == 200
    assert client.get("/").status_code != 401


def test_no_spelling_of_a_path_gets_round_the_key(make_client):
    client = make_client(admin_key=ADMIN_KEY)
    for path in (
        "/%761/streams",
        "//v1/streams",
        "/v1/streams/",
        "/V1/streams",
        "/a/%2e%2e/v1/jobs",
    ):
        assert client.get(f"http://127.0.0.1{path}").status_code in (401, 404)
    behind_proxy = TestClient(client.app, root_path="/prefix")
    assert behind_proxy.get("/prefix/v1/streams").status_code == 401
    assert behind_proxy.get("/prefix/v1/streams", headers=bearer(ADMIN_KEY)).status_code == 200


def test_each_scope_reaches_what_it_should_and_no_more(services, make_client):
    reader, writer = (bearer(keys.create(services.database, "k", s)[1]) for s in ("read", "write"))
    client = make_client()
    guarded = {(method, path) for method, path in routes_of(client.app) if path.startswith("/v1")}

    def refused(headers):
        return {route for route in guarded if call(client, *route, headers).status_code == 403}

    administration = {route for route in guarded if route[1].startswith("/v1/webhooks")}
    assert refused(writer) == administration
    calculation = re.compile(r"/v1/(replay|diagnose|tables|tests/|yield-curves/|jobs/)")
    changes = {(m, path) for m, path in guarded if m != "GET" and not calculation.match(path)}
    assert refused(reader) == administration | changes
    assert ("POST", "/v1/streams/{name}/observations") in changes


def test_without_keys_only_local_programs_and_the_services_own_pages_are_served(client):
    for host in ("localhost", "localhost:8000", "127.0.0.1:1", "[::1]:8000"):
        headers = {"Host": host, "Origin": f"http://{host}"}
        assert client.get("/v1/streams", headers=headers).status_code == 200
    for name, value in [
        ("Host", "rebound.test"),
        ("Host", "localhost.rebound.test:8000"),
        ("Host", "127.0.0.1.rebound.test"),
        ("Host", "rebound.test@localhost"),
        ("Host", ""),
        ("Origin", "https://elsewhere.test"),
        ("Origin", "http://127.0.0.1:3000"),
        ("Origin", "null"),
    ]:
        for path in ("/v1/streams", "/metrics"):
            response = client.get(path, headers={name: value})
            assert response.status_code == 403, value
            assert name in response.json()["detail"]
    remote = TestClient(client.app, base_url="http://127.0.0.1", client=("192.0.2.7", 1))
    assert remote.get("/v1/streams").status_code == 403


def test_with_a_key_any_host_and_client_is_served(make_client):
    app = make_client(admin_key=ADMIN_KEY).app
    remote = TestClient(app, base_url="https://breakline.test", client=("192.0.2.7", 1))
    assert remote.get("/v1/webhooks", headers={"X-API-Key": ADMIN_KEY}).status_code == 200


def test_serve_refuses_any_other_bind_until_there_is_a_key(storage, services, monkeypatch):
    bound = []
    monkeypatch.setattr(serve, "prepare", lambda settings: None)
    monkeypatch.setattr(serve, "run_server", lambda app, settings, host, port: bound.append(host))
    for host in ("0.0.0.0", "::", "", "192.0.2.7", "breakline.test"):
        with pytest.raises(InputError, match="breakline keys create"):
            serve.run(Settings(**storage), host, 0, 1)
    serve.run(Settings(**storage), "::1", 0, 1)
    serve.run(Settings(**storage, admin_key=ADMIN_KEY), "::", 0, 1)
    keys.create(services.database, "k", "read")
    serve.run(Settings(**storage), "0.0.0.0", 0, 1)
    assert bound == ["::1", "::", "0.0.0.0"]


@pytest.mark.parametrize("backend", ["sqlite", "postgresql"])
def test_the_keys_command_changes_a_running_service(client, storage, monkeypatch, capsys):
    monkeypatch.setenv("BREAKLINE_DATABASE_URL", storage["database_url"])
    monkeypatch.setattr("app.cli.keys.prepare", lambda settings: None)
    monkeypatch.setattr("app.security.keyring.REFRESH_SECONDS", 0)

    def command(*arguments, code=0):
        with pytest.raises(SystemExit) as ended:
            main(["keys", *arguments])
        assert ended.value.code == code
        return capsys.readouterr().out

    def status(headers=None):
        return client.get("/v1/streams", headers=headers).status_code

    token = command("create", "the sensors", "--rate-limit", "500").strip()
    wait_until(lambda: status() == 401)
    assert status(bearer(token)) == 200
    [listed] = json.loads(command("list", "--json"))["items"]
    assert (listed["name"], listed["scope"], listed["rate_limit"]) == ("the sensors", "write", 500)
    with client.app.state.services.database.read() as connection:
        stored = repr(connection.execute(select(api_keys)).all())
    assert token[-64:] not in stored + command("list")

    command("revoke", "unknown", code=1)
    command("revoke", listed["id"])
    wait_until(lambda: status(bearer(token)) == 401)
    assert status() == 401, "revoking the last key opened the service"
