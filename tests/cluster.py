"""PostgreSQL and Redis servers of a test's own, which it may crash and restart."""

import os
import shutil
import signal
import subprocess
import tempfile
from contextlib import contextmanager, suppress
from pathlib import Path

import psycopg

from tests.servers import Process, free_port


def postgres_programs():
    """The folder of initdb and postgres, or None."""
    on_path = shutil.which("initdb")
    found = [Path(on_path)] if on_path else sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb"))
    return found[-1].resolve().parent if found else None


class Postgres(Process):
    @property
    def url(self):
        return f"postgresql://breakline@127.0.0.1:{self.port}/postgres"

    def ready(self):
        with suppress(psycopg.OperationalError), psycopg.connect(self.url):
            return True
        return False

    def kill(self):
        """Stops at once and without a checkpoint, so the next start is a crash recovery."""
        self.process.send_signal(signal.SIGQUIT)
        self.process.wait()

    def stop(self):
        if self.process.poll() is None:
            self.kill()


@contextmanager
def own_postgres(log):
    programs, port = postgres_programs(), free_port()
    # PostgreSQL refuses to run as root, and its own user cannot enter pytest's folders.
    owner = {"user": "postgres"} if os.geteuid() == 0 else {}
    with tempfile.TemporaryDirectory(prefix="breakline-postgres-") as folder:
        if owner:
            shutil.chown(folder, **owner)
        create = [programs / "initdb", "-U", "breakline", "-A", "trust", "-E", "UTF8", "-N", folder]
        subprocess.run(create, check=True, capture_output=True, cwd=folder, **owner)
        run = [programs / "postgres", "-D", folder, "-h", "127.0.0.1", "-p", str(port), "-k", ""]
        with Postgres(run, log, port, cwd=folder, **owner) as server:
            yield server


@contextmanager
def own_redis(log):
    port = free_port()
    run = ["redis-server", "--bind", "127.0.0.1", "--port", str(port), "--save", ""]
    with Process(run, log, port, cwd=log.parent) as server:
        server.url = f"redis://127.0.0.1:{port}/0"
        yield server
