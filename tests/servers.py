"""Real servers for tests and benchmarks, each on a free port and stopped by its process id."""

import os
import socket
import subprocess
import sys
import time
import uuid
from contextlib import contextmanager

import httpx
import psycopg
from sqlalchemy import make_url

POSTGRES_URL = os.environ.get("TEST_POSTGRES_URL", "postgresql://127.0.0.1:5432/postgres")
REDIS_URL = os.environ.get("TEST_REDIS_URL", "redis://127.0.0.1:6379/0")

_PROGRAM = (sys.executable, "-m", "app.cli")


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def wait_until(condition, seconds=60, what="the condition"):
    """The first true value of `condition`."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, f"waited {seconds} s for {what}"
        time.sleep(0.02)
    return value


def listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


@contextmanager
def temporary_postgres_database():
    """The URL of a new database on the server at TEST_POSTGRES_URL."""
    name = f"breakline_test_{uuid.uuid4().hex[:12]}"
    with psycopg.connect(POSTGRES_URL, autocommit=True, connect_timeout=10) as admin:
        admin.execute(f"CREATE DATABASE {name} TEMPLATE template0 ENCODING 'UTF8'")
        try:
            yield make_url(POSTGRES_URL).set(database=name).render_as_string(hide_password=False)
        finally:
            admin.execute(f"DROP DATABASE {name} WITH (FORCE)")


def new_postgres_schema(url):
    """A URL that sees only a new schema: as empty as a new database, and far quicker to make."""
    name = f"test_{uuid.uuid4().hex[:12]}"
    with psycopg.connect(url, autocommit=True) as admin:
        admin.execute(f"CREATE SCHEMA {name}")
    return f"{url}{'&' if '?' in url else '?'}options=-csearch_path%3D{name}"


class Process:
    """A command that can be killed and started again. Its output goes to the file `log`."""

    def __init__(self, command, log, port=None, **options):
        self.command, self.log, self.port, self._options = command, log, port, options
        self.process = None

    def start(self, wait=True):
        with open(self.log, "ab") as output:
            self.process = subprocess.Popen(
                self.command, stdout=output, stderr=subprocess.STDOUT, **self._options
            )
        return self.wait_ready() if wait else self

    def wait_ready(self):
        def ready():
            assert self.process.poll() is None, self.log.read_text()[-4000:]
            return self.ready()

        wait_until(ready, 180, f"{self.command} to start")
        return self

    def ready(self):
        return self.port is None or listening(self.port)

    def kill(self):
        self.process.kill()
        self.process.wait()

    def stop(self):
        if self.process is not None and self.process.poll() is None:
            self.process.terminate()
            try:
                self.process.wait(30)
            except subprocess.TimeoutExpired:
                self.kill()

    def __enter__(self):
        return self.start()

    def __exit__(self, *error):
        self.stop()


class Breakline(Process):
    """`breakline COMMAND`, run in `folder` with keyword arguments as BREAKLINE_ settings."""

    def __init__(self, folder, command="serve", *arguments, program=_PROGRAM, **settings):
        port = None if command == "worker" else free_port()
        environment = {k: v for k, v in os.environ.items() if not k.startswith("BREAKLINE_")}
        environment |= {
            f"BREAKLINE_{name.upper()}": str(value)
            for name, value in settings.items()
            if value is not None
        }
        super().__init__(
            [*program, command, *arguments, *(["--port", str(port)] if port else [])],
            folder / f"{command}-{uuid.uuid4().hex[:6]}.log",
            port,
            cwd=folder,
            env=environment,
        )
        self.url = f"http://127.0.0.1:{port}"

    def client(self, **options):
        return httpx.Client(base_url=self.url, timeout=180, trust_env=False, **options)
