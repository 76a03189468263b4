"""Many rows in few statements, column by column, by each driver's quickest way.

Every statement hands the interpreter lock to the event loop and has to win it back, so one
statement a row (`executemany`) would be many times slower in a busy server.

A column is a list, or a NumPy array for bigint or double precision. None, and NaN in an array,
become NULL. Text must be free of control characters.
"""

from collections.abc import Iterator, Mapping
from contextlib import closing
from functools import lru_cache
from itertools import chain
from typing import Any

import numpy as np
import orjson
from sqlalchemy import (
    Column,
    ColumnElement,
    Connection,
    Dialect,
    Table,
    TypeDecorator,
    bindparam,
    exc,
)
from sqlalchemy.dialects import postgresql
from sqlalchemy.ext.compiler import compiles
from sqlalchemy.sql.functions import FunctionElement
from sqlalchemy.types import NullType

Columns = Mapping[str, Any]

# SQLite compiles a statement for each number of rows; cutting to these sizes keeps them few.
_CHUNK_SIZES = (512, 128, 64)
# PostgreSQL's COPY is twice as quick a row as INSERT, but takes more round trips.
_COPY_FROM_ROWS = 100


def insert_columns(connection: Connection, table: Table, columns: Columns) -> None:
    target = f"{table.name} ({_quoted(columns)})"
    if connection.dialect.name != "sqlite" and len(next(iter(columns.values()))) >= _COPY_FROM_ROWS:
        _copy(connection, target, table, columns)
    else:
        _execute(connection, f"INSERT INTO {target} {{rows}}", table, columns)


def update_columns(connection: Connection, table: Table, match: Columns, values: Columns) -> int:
    """Sets `values` in the rows that equal `match`, and returns how many rows that was."""
    pairs = [f'"{name}" = given.column{i}' for i, name in enumerate([*match, *values], start=1)]
    assignments = ", ".join(pairs[len(match) :])
    condition = " AND ".join(f"{table.name}.{pair}" for pair in pairs[: len(match)])
    template = f"UPDATE {table.name} SET {assignments} FROM ({{rows}}) AS given WHERE {condition}"
    return _execute(connection, template, table, match, values)


def one_of(column: Column[Any], parameter: str) -> ColumnElement[bool]:
    """`column IN` the list that is bound to `parameter`, as one statement for any length."""
    return _OneOf(column, bindparam(parameter, type_=_Listed()))


class _Listed(TypeDecorator[list[Any]]):
    impl, cache_ok = NullType, True

    def process_bind_param(self, value: Any, dialect: Dialect) -> str:
        return orjson.dumps(value).decode() if dialect.name == "sqlite" else _array_literal(value)


class _OneOf(FunctionElement[bool]):
    inherit_cache = True


@compiles(_OneOf)
def _compile_one_of(element: _OneOf, compiler: Any, **options: Any) -> str:
    column, listed = element.clauses
    left, right = compiler.process(column, **options), compiler.process(listed, **options)
    if compiler.dialect.name == "sqlite":
        return f"{left} IN (SELECT value FROM json_each({right}))"
    return f"{left} = ANY({right}::{_base_type(column)}[])"


@lru_cache
def _base_type(column: Any) -> str:
    return column.type.compile(postgresql.dialect()).partition(" COLLATE")[0]


def _execute(connection: Connection, template: str, table: Table, *groups: Columns) -> int:
    columns = [column for group in groups for column in group.values()]
    if connection.dialect.name == "sqlite":
        row = f"({','.join('?' * len(columns))})"
        return sum(
            connection.exec_driver_sql(
                template.format(rows="VALUES " + ",".join([row] * size)), parameters
            ).rowcount
            for size, parameters in _chunks(columns)
        )
    statement = template.format(rows=_unnest(table, tuple(chain(*groups))))
    return connection.exec_driver_sql(statement, tuple(map(_array_literal, columns))).rowcount


def _copy(connection: Connection, target: str, table: Table, columns: Columns) -> None:
    statement, driver = f"COPY {target} FROM STDIN (FORMAT BINARY)", connection.dialect.loaded_dbapi
    try:
        with closing(connection.connection.cursor()) as cursor, cursor.copy(statement) as copy:
            if all(isinstance(column, np.ndarray) for column in columns.values()):
                copy.write(_packed(list(columns.values())))
            else:
                copy.set_types([_base_type(table.c[name]).lower() for name in columns])
                for row in zip(*map(_nullable, columns.values()), strict=True):
                    copy.write_row(row)
    except driver.Error as error:
        # As SQLAlchemy reports the statements that it runs itself.
        raise exc.DBAPIError.instance(statement, None, error, driver.Error) from error


def _packed(arrays: list[np.ndarray]) -> bytes:
    """Columns of bigint and double precision in COPY's binary format, without a loop over rows."""
    cells = [
        (f"c{i}", [("size", ">i4"), ("value", f">{a.dtype.kind}8")]) for i, a in enumerate(arrays)
    ]
    rows = np.empty(len(arrays[0]), [("width", ">i2"), *cells])
    rows["width"] = len(arrays)
    # A NULL has the size -1 and no value.
    sent = None
    for i, array in enumerate(arrays):
        cell, null = rows[f"c{i}"], ~np.isfinite(array)
        cell["size"], cell["value"] = 8, array
        if null.any():
            sent = np.ones((len(rows), rows.itemsize), bool) if sent is None else sent
            cell["size"][null], sent[null, 6 + 12 * i : 14 + 12 * i] = -1, False
    data = rows if sent is None else rows.view(np.uint8)[sent.ravel()]
    return b"PGCOPY\n\xff\r\n\0" + bytes(8) + data.tobytes() + b"\xff\xff"


def _nullable(column: Any) -> Any:
    if not isinstance(column, np.ndarray):
        return column
    defined = np.isfinite(column)
    return (column if defined.all() else np.where(defined, column, np.array(None))).tolist()


def _quoted(names: Columns) -> str:
    return ", ".join(f'"{name}"' for name in names)


def _chunks(columns: list[Any]) -> Iterator[tuple[int, tuple[Any, ...]]]:
    width, left = len(columns), len(columns[0])
    cells: list[Any] = [None] * (width * left)
    for offset, column in enumerate(columns):
        cells[offset::width] = column.tolist() if isinstance(column, np.ndarray) else column
    start = 0
    while left:
        size = next((size for size in _CHUNK_SIZES if size <= left), left)
        yield size, tuple(cells[start : start + size * width])
        start, left = start + size * width, left - size


@lru_cache
def _unnest(table: Table, names: tuple[str, ...]) -> str:
    types = (_base_type(table.c[name]) for name in names)
    return "SELECT " + ", ".join(
        f"unnest(%s::{kind}[]) AS column{i}" for i, kind in enumerate(types, start=1)
    )


def _array_literal(column: Any) -> str:
    # Between its brackets, a JSON array is also a PostgreSQL array.
    return f"{{{orjson.dumps(column, option=orjson.OPT_SERIALIZE_NUMPY)[1:-1].decode()}}}"
