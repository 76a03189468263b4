"""The bare driver, which writes the service's rows and stream heads again to a twin database."""

import sqlite3
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

from app.database import Database
from app.database.migrate import migrate
from benchmarks.collectors.fleet import BATCH
from benchmarks.collectors.sending import Cost
from benchmarks.service.harness import Backend
from tests.servers import new_postgres_schema

_WHOLE = ("stream_id", "position", "time", "received_at")
_REAL = (
    "y",
    "residual",
    "stacked_backward",
    "stacked_backward_threshold",
    "expected",
    "lower",
    "upper",
)
_COLUMNS = ", ".join((*_WHOLE, *_REAL))
_HEAD = {
    **dict.fromkeys(
        ("version", "count", "saved", "summarised", "last_time", "received_at"), "int8"
    ),
    "regime": "int4",
    "time_form": "text",
    "state": "text",
    "distance": "float8",
    "id": "int8",
}


class Bare:
    """It has the service's connection settings, so it is as durable and as well tuned."""

    def __init__(self, source: Database, twin: Database) -> None:
        self._source, self._twin = source, twin

    def repeat(self, rounds: int) -> Cost:
        """Writes what the service wrote in its latest rounds."""
        cost = Cost()
        for back in reversed(range(rounds)):
            with self._source.read() as connection:
                query = f"SELECT {', '.join(_HEAD)} FROM streams ORDER BY id"
                heads = [
                    (v - back, n - back, *rest) for v, n, *rest in connection.exec_driver_sql(query)
                ]
                query = (
                    f"SELECT {', '.join(f'o.{name}' for name in (*_WHOLE, *_REAL))} FROM streams"
                    " CROSS JOIN observations o WHERE stream_id = id"
                    f" AND position = count - {back} ORDER BY id"
                )
                rows = list(map(tuple, connection.exec_driver_sql(query)))
            started, cpu = time.perf_counter(), time.process_time()
            for start in range(0, len(rows), BATCH):
                with self._twin.write() as connection:
                    write = _to_sqlite if self._twin.is_sqlite else _to_postgres
                    part = slice(start, start + BATCH)
                    write(connection.connection.dbapi_connection, rows[part], heads[part])
            cost += Cost(len(rows), time.perf_counter() - started, time.process_time() - cpu)
        return cost


def _to_sqlite(driver: Any, rows: list[Any], heads: list[Any]) -> None:
    marks = ",".join("?" * len(rows[0]))
    driver.executemany(f"INSERT INTO observations ({_COLUMNS}) VALUES ({marks})", rows)
    assignments = ", ".join(f"{name} = ?" for name in _HEAD if name != "id")
    driver.executemany(f"UPDATE streams SET {assignments} WHERE id = ?", heads)


def _to_postgres(driver: Any, rows: list[Any], heads: list[Any]) -> None:
    with driver.cursor().copy(f"COPY observations ({_COLUMNS}) FROM STDIN (FORMAT BINARY)") as copy:
        copy.set_types(["int8"] * len(_WHOLE) + ["float8"] * len(_REAL))
        for row in rows:
            copy.write_row(row)
    assignments = ", ".join(f"{name} = given.{name}" for name in _HEAD if name != "id")
    arrays = ", ".join(f"%b::{kind}[]" for kind in _HEAD.values())
    driver.execute(
        f"UPDATE streams SET {assignments} FROM unnest({arrays}) AS given ({', '.join(_HEAD)})"
        " WHERE streams.id = given.id",
        [list(column) for column in zip(*heads, strict=True)],
    )


@contextmanager
def twin_of(source: Database, backend: Backend) -> Iterator[Bare]:
    if source.is_sqlite:
        file = Path(source.url.database or "").with_name("twin.db")
        with (
            closing(sqlite3.connect(source.url.database or "")) as old,
            closing(sqlite3.connect(file)) as new,
        ):
            old.backup(new)
    url = new_postgres_schema(backend.postgres_url) if backend.postgres_url else f"sqlite:///{file}"
    with closing(Database(url)) as twin:
        if not source.is_sqlite:
            migrate(twin)
            with source.read() as connection:
                schema = connection.exec_driver_sql("SELECT current_schema()").scalar()
            with twin.for_work("migration").write() as connection:
                for table in ("streams", "observations"):
                    connection.exec_driver_sql(
                        f"INSERT INTO {table} SELECT * FROM {schema}.{table}"
                    )
        yield Bare(source, twin)


def bytes_on_disk(database: Database, table: str) -> int:
    """With its indexes."""
    query = f"SELECT pg_total_relation_size('{table}')"
    if database.is_sqlite:
        query = (
            "SELECT sum(pgsize) FROM dbstat JOIN sqlite_schema USING (name)"
            f" WHERE tbl_name = '{table}'"
        )
    with database.for_work("analyses").read() as connection:
        return connection.exec_driver_sql(query).scalar_one()
