"""Transactions on PostgreSQL.

No setting is kept in the session, because a pooler such as PgBouncer may run each transaction in
another one. For the same reason, statements are prepared only on a direct connection.
"""

import socket
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from typing import Any

from sqlalchemy import URL, Connection, Engine, event, exc
from sqlalchemy.engine import ExceptionContext

from app.database.pools import new_pool
from app.database.work import Limits

# The driver calls these internal errors: a transaction left idle too long, and a standby server.
ALSO_OUTAGES = ("25P03", "25006")
_WATCH_SECONDS = 0.25


class Postgres:
    def __init__(self, url: URL) -> None:
        self._url = url
        self._watchdog = _Watchdog()

    def pools(self, size: int, limits: Limits) -> tuple[Engine, Engine]:
        return self._new_pool(size, limits), self._new_pool(size, limits)

    @contextmanager
    def transaction(self, pool: Engine, limits: Limits, writes: bool) -> Iterator[Connection]:
        deadline = time.monotonic() + limits.transaction
        for may_retry in (True, False):
            with pool.connect() as connection, self._watchdog.watch(connection, deadline):
                try:
                    connection.exec_driver_sql(_begin(limits, writes))
                except exc.DBAPIError as error:
                    # The server has restarted since this connection was last used.
                    if may_retry and error.connection_invalidated and time.monotonic() < deadline:
                        continue
                    raise
                try:
                    yield connection
                except BaseException:
                    # Here, and not on closing, so that the watchdog covers it.
                    with suppress(exc.DBAPIError):
                        connection.rollback()
                    raise
                connection.commit()
                return

    def close(self) -> None:
        self._watchdog.close()

    def _new_pool(self, size: int, limits: Limits) -> Engine:
        defaults = {"connect_timeout": limits.connect, "keepalives_idle": 30}
        pool = new_pool(
            self._url,
            size,
            limits.connect,
            # `_begin` opens transactions, in the same round trip as their settings.
            autocommit=True,
            # Otherwise a SQL_ASCII database gives bytes for text.
            client_encoding="utf8",
            **{name: value for name, value in defaults.items() if name not in self._url.query},
        )
        event.listen(pool, "connect", _prepare_only_if_direct, insert=True)
        event.listen(pool, "handle_error", _as_outage)
        return pool


def _prepare_only_if_direct(driver: Any, _record: object) -> None:
    """A pooler greets its client with a process id of its own making."""
    if driver.execute("SELECT pg_backend_pid()").fetchone()[0] != driver.info.backend_pid:
        driver.prepare_threshold = None


@cache
def _begin(limits: Limits, writes: bool) -> str:
    settings = {
        # Any positive value gives the shortest text that reads back exactly.
        "extra_float_digits": 3,
        "lock_timeout": round(limits.lock * 1000),
        "statement_timeout": round(limits.transaction * 1000),
        "idle_in_transaction_session_timeout": round(limits.transaction * 1000),
    }
    # A writer must see what was committed before it got its lock, and a reader a single moment.
    begin = f"BEGIN ISOLATION LEVEL {'READ COMMITTED' if writes else 'REPEATABLE READ'}"
    return "; ".join([begin, *(f"SET LOCAL {name} = {value}" for name, value in settings.items())])


def _as_outage(context: ExceptionContext) -> Exception | None:
    error = context.original_exception
    # The server's farewell to an overdue transaction can arrive along with the answer to COMMIT.
    driver = context.dialect.loaded_dbapi
    if type(error) is driver.InternalError and getattr(error, "sqlstate", None) is None:
        context.is_disconnect = True
        return exc.OperationalError(None, None, error, connection_invalidated=True)
    if getattr(error, "sqlstate", None) not in ALSO_OUTAGES:
        return None
    return exc.OperationalError(None, None, error, connection_invalidated=context.is_disconnect)


class _Watchdog:
    """Cuts the connections of overdue transactions.

    A frozen server enforces no timeout, and its kernel still acknowledges every packet.
    """

    def __init__(self) -> None:
        self._deadlines: dict[Any, float] = {}
        self._guard, self._closed = threading.Lock(), threading.Event()
        threading.Thread(target=self._run, name="database-watchdog", daemon=True).start()

    @contextmanager
    def watch(self, connection: Connection, deadline: float) -> Iterator[None]:
        driver = connection.connection.dbapi_connection
        with self._guard:
            self._deadlines[driver] = deadline
        try:
            yield
        finally:
            with self._guard:
                del self._deadlines[driver]

    def close(self) -> None:
        self._closed.set()

    def _run(self) -> None:
        while not self._closed.wait(_WATCH_SECONDS):
            with self._guard:
                for driver, deadline in self._deadlines.items():
                    if deadline < time.monotonic():
                        _cut(driver)


def _cut(driver: Any) -> None:
    with (
        suppress(OSError, driver.Error),
        socket.socket(fileno=socket.dup(driver.fileno())) as duplicate,
    ):
        duplicate.shutdown(socket.SHUT_RDWR)
