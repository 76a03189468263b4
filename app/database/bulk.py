"""Many rows in few statements, column by column.

Every statement hands the interpreter lock to the event loop and has to win it back, so one
statement a row (`executemany`) would be many times slower in a busy server.

A column is a list, or a NumPy array for bigint or double precision. None and NaN
become NULL. A JSON column is given as text.
"""

from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
import orjson
from sqlalchemy import (
    Column,
    ColumnElement,
    Connection,
    CursorResult,
    Dialect,
    Select,
    Table,
    TypeDecorator,
    bindparam,
    select,
)
from sqlalchemy.dialects import postgresql
from sqlalchemy.ext.compiler import compiles
from sqlalchemy.sql.functions import FunctionElement
from sqlalchemy.types import NullType

from app.database.copy_in import copy_columns
from app.database.schema import AnyRow

Columns = Mapping[str, Any]

# SQLite compiles a statement for each number of rows; cutting to these sizes keeps them few.
_CHUNK_SIZES = (512, 128, 64)
# Bounds the memory of one statement's parameters.
_ROWS_AT_ONCE = 20_480
# PostgreSQL spends a third less on a row of COPY than of INSERT, but it takes two round trips.
_COPY_FROM_ROWS = 100


def insert_columns(
    connection: Connection, table: Table, columns: Columns, *, if_absent: bool = False
) -> int:
    """Returns how many rows were inserted: with `if_absent`, only those whose key was free."""
    conflicts = " ON CONFLICT DO NOTHING" if if_absent else ""
    verb, inserted = _verb(connection, "INSERT"), 0
    template = f"{verb} INTO {table.name} ({_quoted(columns)}) {{rows}}{conflicts}"
    for start in range(0, len(next(iter(columns.values()))), _ROWS_AT_ONCE):
        part = {name: column[start : start + _ROWS_AT_ONCE] for name, column in columns.items()}
        types, cells = _types(table, *part), [*part.values()]
        if not if_absent and _suits_copy(connection, types, cells):
            inserted += copy_columns(connection, f"{table.name} ({_quoted(part)})", types, cells)
        else:
            inserted += sum(each.rowcount for each in _execute(connection, template, types, cells))
    return inserted


def update_columns(connection: Connection, table: Table, match: Columns, values: Columns) -> int:
    """Sets `values` in the rows that equal `match`, and returns how many rows that was."""
    # What is the same in all of many rows is sent once.
    same = {name: column[0] for name, column in values.items() if _is_constant(column)}
    values = {name: column for name, column in values.items() if name not in same}
    mark = "?" if connection.dialect.name == "sqlite" else "%s"
    pairs = [f'"{name}" = given.column{i}' for i, name in enumerate([*match, *values], start=1)]
    assignments = ", ".join([*(f'"{name}" = {mark}' for name in same), *pairs[len(match) :]])
    condition = " AND ".join(f"{table.name}.{pair}" for pair in pairs[: len(match)])
    verb = _verb(connection, "UPDATE")
    template = f"{verb} {table.name} SET {assignments} FROM ({{rows}}) AS given WHERE {condition}"
    types, columns = _types(table, *match, *values), [*match.values(), *values.values()]
    results = _execute(connection, template, types, columns, tuple(same.values()))
    return sum(result.rowcount for result in results)


def select_given(connection: Connection, template: str, columns: Sequence[Any]) -> list[AnyRow]:
    """Runs a query in which `{rows}` stands for these whole numbers, as column1, column2, …."""
    results = _execute(connection, template, ("BIGINT",) * len(columns), columns)
    return [row for result in results for row in result.all()]


def one_of(column: Column[Any], parameter: str) -> ColumnElement[bool]:
    """`column IN` the list that is bound to `parameter`, as one statement for any length."""
    return _OneOf(column, bindparam(parameter, type_=_Listed()))


def as_lists(query: Select[*tuple[Any, ...]]) -> Select[*tuple[Any, ...]]:
    """A query of whole numbers and text, answered in one row that has a list for each column."""
    return select(*map(_AsList, query.subquery().c))


class _FromJson(TypeDecorator[list[Any]]):
    impl, cache_ok = NullType, True

    def process_result_value(self, value: Any, dialect: Dialect) -> list[Any]:
        return orjson.loads(value or "[]")


class _AsList(FunctionElement[list[Any]]):
    type, inherit_cache = _FromJson(), True


@compiles(_AsList)
def _compile_as_list(element: _AsList, compiler: Any, **options: Any) -> str:
    form = "json_group_array({})" if compiler.dialect.name == "sqlite" else "json_agg({})::text"
    return form.format(compiler.process(element.clauses, **options))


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


@lru_cache
def _types(table: Table, *names: str) -> tuple[str, ...]:
    return tuple(_base_type(table.c[name]) for name in names)


def _execute(
    connection: Connection,
    template: str,
    types: tuple[str, ...],
    columns: Sequence[Any],
    first: tuple[Any, ...] = (),
) -> Iterator[CursorResult[Any]]:
    if connection.dialect.name == "sqlite":
        row = f"({','.join('?' * len(columns))})"
        for size, parameters in _chunks(columns):
            statement = template.format(rows="VALUES " + ",".join([row] * size))
            yield connection.exec_driver_sql(statement, first + parameters)
    else:
        arrays = (f"unnest(%s::{kind}[]) AS column{i}" for i, kind in enumerate(types, start=1))
        statement = template.format(rows=f"SELECT {', '.join(arrays)}")
        yield connection.exec_driver_sql(statement, (*first, *map(_array_literal, columns)))


def _suits_copy(connection: Connection, types: tuple[str, ...], columns: Sequence[Any]) -> bool:
    is_long = connection.dialect.name != "sqlite" and len(columns[0]) >= _COPY_FROM_ROWS
    return is_long and all(
        kind in ("BIGINT", "TEXT")
        or (kind == "DOUBLE PRECISION" and isinstance(column, np.ndarray))
        for kind, column in zip(types, columns, strict=True)
    )


def _is_constant(column: Any) -> bool:
    is_long = isinstance(column, list | tuple) and len(column) >= _CHUNK_SIZES[0]
    return is_long and column[0] == column[-1] and column.count(column[0]) == len(column)


def _verb(connection: Connection, verb: str) -> str:
    """A failure ends the whole transaction, so SQLite need not copy pages to undo one statement."""
    return f"{verb} OR FAIL" if connection.dialect.name == "sqlite" else verb


def _quoted(names: Columns) -> str:
    return ", ".join(f'"{name}"' for name in names)


def _chunks(columns: Sequence[Any]) -> Iterator[tuple[int, tuple[Any, ...]]]:
    width, left = len(columns), len(columns[0])
    cells: list[Any] = [None] * (width * left)
    for offset, column in enumerate(columns):
        cells[offset::width] = column.tolist() if isinstance(column, np.ndarray) else column
    start = 0
    while left:
        size = next((size for size in _CHUNK_SIZES if size <= left), left)
        yield size, tuple(cells[start : start + size * width])
        start, left = start + size * width, left - size


def _array_literal(column: Any) -> str:
    # Between its brackets, a JSON array is also a PostgreSQL array, but for control characters.
    # They are the escapes that remain without those of backslashes and quotes, which both share.
    text = orjson.dumps(column, option=orjson.OPT_SERIALIZE_NUMPY)[1:-1].decode()
    if "\\" in text and "\\" in text.replace("\\\\", "").replace('\\"', ""):
        text = ",".join(map(_quoted_text, column))
    return f"{{{text}}}"


def _quoted_text(text: str | None) -> str:
    return "null" if text is None else '"' + text.replace("\\", "\\\\").replace('"', '\\"') + '"'
