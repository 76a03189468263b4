"""Connections and transactions. Everything here blocks, so keep it off the event loop."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import orjson
from sqlalchemy import URL, Connection, Engine, Table, create_engine, event, exc, make_url
from sqlalchemy.dialects import postgresql, sqlite

from breakline.errors import InputError

#: Failures of the database rather than of a request; the same request may succeed later.
OUTAGES = (exc.OperationalError, exc.InterfaceError, exc.TimeoutError)

_WAIT_SECONDS = 30
# A commit rewrites two pages for each stream that it touches, so small pages are cheaper.
_SQLITE_ANY = """
    PRAGMA page_size = 2048; PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL;
    PRAGMA foreign_keys = ON;
"""
# With a longer log, a page that is written again and again is copied to the file only once.
_SQLITE_WRITER = f"""{_SQLITE_ANY}
    PRAGMA cache_size = -64000; PRAGMA wal_autocheckpoint = 16000;
    PRAGMA journal_size_limit = 64000000; PRAGMA temp_store = MEMORY;
"""


class Database:
    def __init__(self, url: str, pool_size: int = 10) -> None:
        self.url = _checked(url)
        self.is_sqlite = self.url.get_backend_name() == "sqlite"
        self.engine = self._writing = self._create_engine(pool_size, overflow=pool_size)
        if self.is_sqlite:
            # SQLite takes one writer at a time, and waits for its turn by sleeping and retrying.
            # Threads queue for one connection instead, which also keeps its page cache valid.
            self._writing = self._create_engine(1, overflow=0)
            event.listen(self.engine, "connect", lambda new, _: new.executescript(_SQLITE_ANY))
            event.listen(self._writing, "connect", lambda new, _: new.executescript(_SQLITE_WRITER))
        self._next_in_line = threading.Lock()

    @contextmanager
    def read(self) -> Iterator[Connection]:
        """A transaction whose statements all see the same moment."""
        with self.engine.connect() as connection:
            if self.is_sqlite:
                connection.exec_driver_sql("BEGIN")
            else:
                connection.execution_options(isolation_level="REPEATABLE READ")
            yield connection
            # A rollback would make psycopg forget its prepared statements.
            connection.commit()

    @contextmanager
    def write(self) -> Iterator[Connection]:
        """A transaction that is durable once the block ends. Keep it short, and never nest it."""
        with self._connect_to_write() as connection, connection.begin():
            if self.is_sqlite:
                # A read that upgrades to a write later would fail at once rather than wait.
                connection.exec_driver_sql("BEGIN IMMEDIATE")
            yield connection

    def close(self) -> None:
        self.engine.dispose()
        self._writing.dispose()

    def _connect_to_write(self) -> Connection:
        if not self.is_sqlite:
            return self._writing.connect()
        # Whoever waits holds this, so a busy thread cannot take the connection straight back.
        with self._next_in_line:
            return self._writing.connect()

    def _create_engine(self, size: int, overflow: int) -> Engine:
        return create_engine(
            self.url,
            pool_size=size,
            max_overflow=overflow,
            pool_timeout=_WAIT_SECONDS,
            pool_use_lifo=True,
            hide_parameters=True,
            json_serializer=lambda value: orjson.dumps(value).decode(),
            json_deserializer=orjson.loads,
            connect_args=self._driver_options(),
        )

    def _driver_options(self) -> dict[str, Any]:
        if self.is_sqlite:
            return {
                "isolation_level": None,
                "timeout": _WAIT_SECONDS,
                "check_same_thread": False,
                "cached_statements": 512,
            }
        # Without these, a server that vanishes without closing its sockets hangs us for hours.
        defaults = {"connect_timeout": 5, "keepalives_idle": 30, "tcp_user_timeout": 30_000}
        return {name: value for name, value in defaults.items() if name not in self.url.query}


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
