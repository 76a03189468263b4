"""Connections and transactions. Everything here blocks, so keep it off the event loop."""

import copy
import threading
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path

from sqlalchemy import URL, Connection, Table, exc, make_url
from sqlalchemy.dialects import postgresql, sqlite

from app.database.outages import is_disk_trouble
from app.database.postgres import Postgres
from app.database.sqlite import Sqlite
from app.database.work import LIMITS, Work
from breakline.errors import InputError

# Enough that a few free pages do not pass for a disk with room.
_TRIAL_BYTES = 1 << 20


class Database:
    """The database as ordinary requests use it. `for_work` gives it to other kinds of work."""

    def __init__(self, url: str, pool_size: int = 10) -> None:
        self.url = _checked(url)
        self.is_sqlite = self.url.get_backend_name() == "sqlite"
        self._backend = Sqlite(self.url) if self.is_sqlite else Postgres(self.url)
        self._pool_size = pool_size
        self._disk_trouble = threading.Event()
        self._by_work: dict[Work, Database] = {}
        self._open_pools("requests")

    def for_work(self, work: Work) -> "Database":
        """The same database, through the connections and time limits of one kind of work."""
        if work not in self._by_work:
            copy.copy(self)._open_pools(work)
        return self._by_work[work]

    def read(self) -> AbstractContextManager[Connection]:
        """A transaction whose statements all see the same moment."""
        return self._backend.transaction(self.engine, self._limits, writes=False)

    @contextmanager
    def write(self) -> Iterator[Connection]:
        """A transaction that is durable once the block ends. Keep it short, and never nest it."""
        try:
            with self._backend.transaction(self._writing, self._limits, writes=True) as connection:
                yield connection
        except exc.OperationalError as error:
            if is_disk_trouble(error):
                self._disk_trouble.set()
            raise

    def check(self) -> None:
        """Raises one of `OUTAGES` unless the database answers and, after a full disk, has room."""
        probes = self.for_work("probes")
        with probes.read() as connection:
            connection.exec_driver_sql("SELECT 1")
        if self._disk_trouble.is_set():
            filler = f"zeroblob({_TRIAL_BYTES})" if self.is_sqlite else "1"
            for statement in (
                f"CREATE TABLE IF NOT EXISTS breakline_trial AS SELECT {filler} AS filler",
                "DROP TABLE IF EXISTS breakline_trial",
            ):
                with probes.write() as connection:
                    connection.exec_driver_sql(statement)
            self._disk_trouble.clear()

    def close(self) -> None:
        for database in self._by_work.values():
            database.engine.dispose()
            database._writing.dispose()
        self._backend.close()

    def _open_pools(self, work: Work) -> None:
        self._limits = LIMITS[work]
        size = self._limits.connections or self._pool_size
        self.engine, self._writing = self._backend.pools(size, self._limits)
        self._by_work.setdefault(work, self)


def upsert(connection: Connection, table: Table) -> postgresql.Insert | sqlite.Insert:
    """An INSERT that has `on_conflict_do_nothing` and `on_conflict_do_update`."""
    return (sqlite if connection.dialect.name == "sqlite" else postgresql).insert(table)


def _checked(text: str) -> URL:
    forms = "sqlite:///path/to/file.db or postgresql://user:password@host/database"
    try:
        url = make_url(text)
    except (exc.ArgumentError, ValueError):
        raise InputError(f"BREAKLINE_DATABASE_URL must look like {forms}.") from None
    if url.get_backend_name() in ("postgres", "postgresql"):
        return url.set(drivername="postgresql+psycopg")
    if url.get_backend_name() != "sqlite" or url.database in (None, "", ":memory:"):
        raise InputError(f"BREAKLINE_DATABASE_URL must look like {forms}.")
    path = Path(url.database or "").expanduser().resolve()
    if not path.parent.is_dir():
        raise InputError(f"The folder {path.parent} for the database does not exist; create it.")
    return url.set(drivername="sqlite", database=str(path))
