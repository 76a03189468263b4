"""Observations from JSON. Checked by hand, column by column: a model a row costs too much."""

import json
import re
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import orjson

from app.errors import Invalid, TooLarge
from app.streams.names import are_names, checked_name
from app.streams.rows import Rows, Samples, renamed
from app.tables.times import Times, Where, parse_time, parse_times, row_number
from breakline.arrays import LARGEST_VALUE, Floats, as_column
from breakline.errors import InputError

MAX_ROWS = 250_000
MAX_STREAMS = 10_000

# For more, orjson takes twice the memory that `json` does, and it crashes if that runs out.
_DENSE_VALUES = 4_000_000
_FIELDS = frozenset({"y", "x", "time"})
_PLAIN_FIELDS = frozenset({"y", "time"})
_NUMBER_TYPES = frozenset({float, int})
# A smaller number may be a year or a counter, depending on its stream.
_LEAST_UNIX_TIME = 1e8
_CELL_TYPES = frozenset({float, int, str, type(None)})
_UTC_INSTANTS = re.compile(
    r"(?:[12]\d\d\d-\d\d-\d\dT\d\d:\d\d:\d\d(?:\.\d{1,6})?+(?:Z|\+00:00)?+ )++", re.ASCII
)
_SHAPE = '{"y": 1.2, "x": {"a": 0.3}, "time": "2020-03-31"}'


def load_json(body: bytes) -> Any:
    if len(body) <= _DENSE_VALUES or body.count(b",") <= _DENSE_VALUES:
        with suppress(orjson.JSONDecodeError):
            return orjson.loads(body)
    # Python clients write NaN and Infinity. Reading them lets the answer name their row.
    try:
        return json.loads(body)
    except (ValueError, RecursionError) as error:
        raise Invalid(f"The body is not valid JSON ({error}). Send, say, {_SHAPE}.") from None


def check_size(rows: int, limit: int = MAX_ROWS) -> None:
    if rows > limit:
        raise TooLarge(f"The request has {rows:,} rows; the limit is {limit:,}. Send fewer.")


def parse_rows(document: Any, timezone: str | None = None, limit: int = MAX_ROWS) -> Rows:
    """One observation, a list of them, or one with arrays as values."""
    if isinstance(document, list):
        check_size(len(document), limit)
        return _from_records(document, timezone, row_number, _FIELDS)
    if not isinstance(document, dict):
        raise Invalid(f"The body must be an observation such as {_SHAPE}, or a list of them.")
    _check_fields(document, _FIELDS, "")
    y, x, time = document["y"], document.get("x"), document.get("time")
    if isinstance(y, list):
        check_size(len(y), limit)
        return _from_columns(y, _regressors(x, ""), time, timezone, row_number)
    return _from_records([document], timezone, row_number, _FIELDS)


def parse_for(name: str, document: Any, timezone: str | None) -> Samples | dict[str, Rows]:
    """A body that is posted to one stream."""
    if type(document) is dict and document.keys() <= _PLAIN_FIELDS:
        y: Any = document.get("y")
        time = document.get("time")
        if type(y) in _NUMBER_TYPES and abs(y) <= LARGEST_VALUE:
            if time is None:
                return Samples([name], [float(y)], [None])
            micros, form = parse_time(time, timezone=timezone)
            return Samples([name], [float(y)], [micros], form, type(time) in _NUMBER_TYPES)
    return {name: parse_rows(document, timezone)}


def parse_streams(document: Any, timezone: str | None) -> Samples | dict[str, Rows]:
    """A list of observations that each carry `stream`."""
    if not isinstance(document, list):
        raise Invalid('The body must be a list such as [{"stream": "sales", "y": 1.2}].')
    check_size(len(document))
    return _as_samples(document, timezone) or _by_stream(document, timezone)


def _as_samples(records: list[Any], timezone: str | None) -> Samples | None:
    """None unless the records are sound, and their times mean the same to every stream."""
    try:
        names, y = [record["stream"] for record in records], [record["y"] for record in records]
        distinct = set(names)
        if not (set().union(*records) <= _PLAIN_FIELDS | {"stream"} and are_names(distinct)):
            return None
    except (TypeError, KeyError):
        return None
    if len(distinct) > MAX_STREAMS:
        return None
    cells = [record.get("time") for record in records]
    values, kinds = _numbers(y, "y", row_number).tolist(), set(map(type, cells))
    if kinds <= {type(None)}:
        return Samples(names, values, cells)
    if kinds <= _NUMBER_TYPES and min(cells) >= _LEAST_UNIX_TIME:
        return Samples(names, values, parse_times(cells).micros.tolist(), has_numbers=True)
    times = None if timezone else _utc_instants(cells)
    return Samples(names, values, times.micros.tolist()) if times else None


def _by_stream(document: list[Any], timezone: str | None) -> dict[str, Rows]:
    members: defaultdict[str, list[int]] = defaultdict(list)
    for row, record in enumerate(document):
        name = record.get("stream") if isinstance(record, dict) else None
        if not isinstance(name, str):
            raise Invalid(f"{row_number(row)} must be an object whose `stream` is a name.")
        if name not in members:
            checked_name(name, f"{row_number(row)}: ")
        members[name].append(row)
    if len(members) > MAX_STREAMS:
        raise TooLarge(f"The request names {len(members):,} streams; the limit is {MAX_STREAMS:,}.")

    def parse(rows: list[int]) -> Rows:
        records = [document[row] for row in rows]
        return _from_records(records, timezone, lambda i: row_number(rows[i]), _FIELDS | {"stream"})

    return {name: parse(rows) for name, rows in members.items()}


def _from_records(
    records: list[Any], timezone: str | None, where: Where, fields: frozenset[str]
) -> Rows:
    try:
        y, used = [record["y"] for record in records], set().union(*records)
    except (TypeError, KeyError):
        y, used = [], {""}
    if not used <= fields:
        for row, record in enumerate(records):
            _check_fields(record, fields, f"{where(row)}: ")
    x = _transposed([record.get("x") for record in records], where) if "x" in used else {}
    times = [record.get("time") for record in records] if "time" in used else None
    return _from_columns(y, x, times, timezone, where)


def _transposed(cells: list[Any], where: Where) -> dict[str, list[Any]]:
    names = _regressors(cells[0], f"{where(0)}: ").keys()
    for row, cell in enumerate(cells):
        if type(cell) is dict and cell.keys() == names:
            continue
        if odd := _regressors(cell, f"{where(row)}: ").keys() ^ names:
            raise Invalid(
                f"{where(row)}: x must name the same regressors in every row, but "
                f"{min(odd)[:40]!r} is only in some. Mark a missing value with null."
            )
    return {name: [cell[name] for cell in cells] for name in names}


def _from_columns(
    y: list[Any], x: dict[str, Any], times: Any, timezone: str | None, where: Where
) -> Rows:
    beside = {f"x.{name[:40]}": column for name, column in x.items()}
    for name, column in (beside if times is None else beside | {"time": times}).items():
        if not isinstance(column, list) or len(column) != len(y):
            raise Invalid(f"y is an array of {len(y)} values, so {name} must be one too.")
    return Rows(
        _numbers(y, "y", where),
        {name: _numbers(column, name[:40], where) for name, column in x.items()},
        _times(times, timezone, where),
        where,
        bool(times) and type(times[0]) in _NUMBER_TYPES,
    )


def _check_fields(record: Any, fields: frozenset[str], prefix: str) -> None:
    if not isinstance(record, dict):
        raise Invalid(f"{prefix}an observation is an object such as {_SHAPE}.")
    if not record.keys() <= fields:
        unknown = min(record.keys() - fields)[:40]
        raise Invalid(f"{prefix}{unknown!r} is not a known field; use {', '.join(sorted(fields))}.")
    if "y" not in record:
        raise Invalid(f"{prefix}y is required; mark a missing value with null.")


def _regressors(x: Any, prefix: str) -> dict[str, Any]:
    if x is not None and not isinstance(x, dict):
        raise Invalid(f'{prefix}x must be an object of regressors by name, such as {{"a": 0.3}}.')
    return x or {}


def _numbers(cells: list[Any], name: str, where: Where) -> Floats:
    if not set(map(type, cells)) <= _CELL_TYPES:
        row = next(row for row, cell in enumerate(cells) if type(cell) not in _CELL_TYPES)
        raise Invalid(f"{where(row)}: {name} must be a number or null, not {str(cells[row])[:40]}.")
    try:
        return as_column(cells, name)
    except InputError as error:
        raise renamed(error, where) from None


def _times(cells: Sequence[Any] | None, timezone: str | None, where: Where) -> Times | None:
    if cells is None or (absent := cells.count(None)) == len(cells):
        return None
    if absent:
        raise Invalid(f"{where(cells.index(None))}: time is missing; give every row one, or none.")
    quick = None if timezone else _utc_instants(cells)
    return quick or parse_times(cells, timezone=timezone, where=where)


def _utc_instants(cells: Sequence[Any]) -> Times | None:
    """The commonest spelling, several times faster than one by one. None for anything else."""
    try:
        text = " ".join(cells) + " "
        if not _UTC_INSTANTS.fullmatch(text):
            return None
        clocks = text.replace("Z", "").replace("+00:00", "").split()
        micros = np.array(clocks, dtype="M8[us]").view(np.int64)
    except (TypeError, ValueError):
        return None
    return Times(micros, "instant") if len(micros) == len(cells) else None
