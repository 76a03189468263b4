"""Transactions on a SQLite file."""

import sqlite3
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from sqlalchemy import URL, Connection, Engine, event, exc

from app.database.pools import new_pool
from app.database.work import Limits

# For the turn to write, within this process and again between processes.
_WAIT_SECONDS = 10
# A commit rewrites two pages for each stream that it touches, so small pages are cheaper.
_EVERY_CONNECTION = """
    PRAGMA page_size = 2048; PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL;
    PRAGMA foreign_keys = ON;
"""
# With a longer log, a page that is written again and again is copied to the file only once.
_WRITER = f"""{_EVERY_CONNECTION}
    PRAGMA cache_size = -64000; PRAGMA wal_autocheckpoint = 64000;
    PRAGMA journal_size_limit = 160000000; PRAGMA temp_store = MEMORY;
"""


class Sqlite:
    """SQLite takes one writer at a time, and waits for its turn by sleeping and retrying.

    All kinds of work queue for one connection instead, which also keeps its page cache valid.
    """

    def __init__(self, url: URL) -> None:
        self._url = url
        self._writer = self._new_pool(1, _WAIT_SECONDS, _WRITER)
        self._next_in_line = threading.Lock()

    def pools(self, size: int, limits: Limits) -> tuple[Engine, Engine]:
        return self._new_pool(size, limits.connect, _EVERY_CONNECTION), self._writer

    @contextmanager
    def transaction(self, pool: Engine, limits: Limits, writes: bool) -> Iterator[Connection]:
        with self._connect_in_turn() if writes else pool.connect() as connection:
            # A read that upgrades to a write later would fail at once rather than wait.
            connection.exec_driver_sql("BEGIN IMMEDIATE" if writes else "BEGIN")
            yield connection
            connection.commit()

    def close(self) -> None:
        self._writer.dispose()

    def _connect_in_turn(self) -> Connection:
        # Whoever waits holds this, so a busy thread cannot take the connection straight back.
        if not self._next_in_line.acquire(timeout=_WAIT_SECONDS):
            raise exc.TimeoutError("The turn to write did not come.")
        try:
            return self._writer.connect()
        finally:
            self._next_in_line.release()

    def _new_pool(self, size: int, wait: float, pragmas: str) -> Engine:
        pool = new_pool(
            self._url,
            size,
            wait,
            isolation_level=None,
            timeout=_WAIT_SECONDS,
            check_same_thread=False,
            cached_statements=512,
        )
        event.listen(pool, "connect", lambda new, _: _configure(new, pragmas))
        return pool


def _configure(connection: sqlite3.Connection, pragmas: str) -> None:
    # When two processes switch a new file to WAL at once, one is refused without any wait.
    deadline = time.monotonic() + _WAIT_SECONDS
    while True:
        try:
            connection.executescript(pragmas)
            return
        except sqlite3.OperationalError as error:
            if not error.sqlite_errorname.startswith("SQLITE_BUSY") or time.monotonic() > deadline:
                raise
            time.sleep(0.01)
