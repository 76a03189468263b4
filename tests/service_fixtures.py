"""The service on each database. Loaded as a plugin, so every test folder has these."""

import uuid
from contextlib import ExitStack

import psycopg
import pytest
import redis
from fastapi.testclient import TestClient

from app.config import Settings
from tests import cluster, servers


@pytest.fixture(scope="session")
def postgres_database():
    with ExitStack() as stack:
        try:
            url = stack.enter_context(servers.temporary_postgres_database())
        except psycopg.Error:
            pytest.skip("needs a PostgreSQL server; set TEST_POSTGRES_URL")
        yield url


@pytest.fixture(scope="session")
def pooled_database(postgres_database, tmp_path_factory):
    """PostgreSQL as hosts run it: behind PgBouncer, and with other defaults than ours."""
    if not cluster.pgbouncer_program():
        pytest.skip("needs the program pgbouncer")
    with servers.temporary_postgres_database() as url:
        with psycopg.connect(url, autocommit=True) as admin:
            alter = f"ALTER DATABASE {admin.info.dbname} SET"
            admin.execute(f"{alter} extra_float_digits = 0")
            admin.execute(f"{alter} default_transaction_isolation = 'repeatable read'")
        with cluster.own_pgbouncer(url, tmp_path_factory.mktemp("pooler") / "log") as pooled:
            yield pooled


@pytest.fixture
def redis_settings():
    """The settings for a key prefix of this test's own."""
    prefix = f"breakline-test-{uuid.uuid4().hex[:12]}"
    with redis.Redis.from_url(servers.REDIS_URL, retry=None) as client:
        try:
            client.ping()
        except redis.RedisError:
            pytest.skip("needs a Redis server; set TEST_REDIS_URL")
        yield {"redis_url": servers.REDIS_URL, "redis_prefix": prefix}
        for key in client.scan_iter(f"{prefix}*", count=1000):
            client.delete(key)


@pytest.fixture(params=["sqlite", "postgresql"])
def backend(request):
    """Override this in a test module to run it on one database only, or through `pgbouncer`."""
    return request.param


@pytest.fixture
def storage(backend, request, tmp_path):
    """The settings for an empty SQLite file, or for empty PostgreSQL and Redis."""
    if backend == "sqlite":
        return {"database_url": f"sqlite:///{tmp_path / 'breakline.db'}"}
    if backend == "pgbouncer":
        url = request.getfixturevalue("pooled_database")
        with psycopg.connect(url, autocommit=True) as admin:
            admin.execute("DROP SCHEMA public CASCADE; CREATE SCHEMA public")
        return {"database_url": url}
    url = servers.new_postgres_schema(request.getfixturevalue("postgres_database"))
    return {"database_url": url, **request.getfixturevalue("redis_settings")}


@pytest.fixture
def make_client(storage):
    """Starts the app in this process. Clients of one test share storage, as replicas do."""
    from app.main import create_app

    with ExitStack() as stack:

        def make(background=(), **settings):
            app = create_app(Settings(**storage | settings), background)
            return stack.enter_context(
                TestClient(app, base_url="http://127.0.0.1", client=("127.0.0.1", 50000))
            )

        yield make


@pytest.fixture
def client(make_client):
    return make_client()


@pytest.fixture
def services(storage):
    from app.services import open_services

    with open_services(Settings(**storage)) as opened:
        yield opened


@pytest.fixture
def start_server(storage, tmp_path):
    """Starts `breakline serve`, or another command, as a process on this test's storage."""
    with ExitStack() as stack:
        yield lambda *command, **settings: stack.enter_context(
            servers.Breakline(tmp_path, *command, **storage | settings)
        )
