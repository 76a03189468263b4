"""PostgreSQL and Redis servers of a test's own, which it may crash and restart."""

import os
import shutil
import signal
import subprocess
import tempfile
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from types import SimpleNamespace

import psycopg

from tests.receiver import ALLOW_LOOPBACK, Receiver
from tests.servers import Breakline, Process, free_port


def postgres_programs():
    """The folder of initdb and postgres, or None."""
    on_path = shutil.which("initdb")
    found = [Path(on_path)] if on_path else sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb"))
    return found[-1].resolve().parent if found else None


@contextmanager
def paused(*pids):
    """Only for processes that the caller started."""

    def tell(number):
        for pid in pids:
            with suppress(ProcessLookupError):
                os.kill(pid, number)

    tell(signal.SIGSTOP)
    try:
        yield
    finally:
        tell(signal.SIGCONT)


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

    @contextmanager
    def frozen(self):
        """Pauses the server and each of its processes, as a stalled machine would."""
        main = self.process.pid
        with paused(main):
            children = Path(f"/proc/{main}/task/{main}/children").read_text().split()
            with paused(*map(int, children)):
                yield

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


def pgbouncer_program():
    return shutil.which("pgbouncer", path=f"{os.environ['PATH']}:/usr/sbin")


@contextmanager
def own_pgbouncer(database_url, log):
    """The URL of that database through a pooler that gives each transaction another session."""
    with psycopg.connect(database_url) as connection:
        info, port = connection.info, free_port()
        target = f"host={info.host} port={info.port} dbname={info.dbname} user={info.user}"
        target += f" password='{info.password}'" if info.password else ""
    owner = {"user": "postgres"} if os.geteuid() == 0 else {}
    with tempfile.TemporaryDirectory(prefix="breakline-pgbouncer-") as folder:
        settings = Path(folder) / "pgbouncer.ini"
        settings.write_text(
            f"[databases]\npooled = {target}\n[pgbouncer]\nlisten_addr = 127.0.0.1\n"
            f"listen_port = {port}\nunix_socket_dir =\nauth_type = any\npool_mode = transaction\n"
            "server_round_robin = 1\nmin_pool_size = 3\n"
        )
        if owner:
            shutil.chown(folder, **owner)
        with Process([pgbouncer_program(), settings], log, port, cwd=folder, **owner):
            yield f"postgresql://breakline@127.0.0.1:{port}/pooled"


@contextmanager
def own_redis(log):
    port = free_port()
    run = ["redis-server", "--bind", "127.0.0.1", "--port", str(port), "--save", ""]
    with Process(run, log, port, cwd=log.parent) as server:
        server.url = f"redis://127.0.0.1:{port}/0"
        yield server


@contextmanager
def own_service(folder):
    """Two replicas, a worker and a webhook's receiver, on a PostgreSQL and a Redis of their own."""
    with ExitStack() as stack:
        postgres = stack.enter_context(own_postgres(folder / "postgres.log"))
        cache = stack.enter_context(own_redis(folder / "redis.log"))
        receiver = stack.enter_context(Receiver())
        settings = {"database_url": postgres.url, "redis_url": cache.url, **ALLOW_LOOPBACK}
        settings |= {"embedded_worker": False, "webhook_timeout": 1}
        processes = [Breakline(folder, role, **settings) for role in ("serve", "serve", "worker")]
        for process in processes:
            stack.callback(process.start(wait=False).stop)
        *replicas, worker = (process.wait_ready() for process in processes)
        clients = [stack.enter_context(replica.client()) for replica in replicas]
        receiver.subscribe(clients[0])
        yield SimpleNamespace(
            postgres=postgres,
            redis=cache,
            receiver=receiver,
            replicas=replicas,
            worker=worker,
            clients=clients,
        )
