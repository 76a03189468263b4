"""Finds the series that lie deep in a JSON document, as monitoring services send them.

It goes by shape and not by service: a series is any list of points in which one field is a time.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain, islice
from typing import Any

from app.tables.formats.json_tables import flattened, is_list_of
from app.tables.layout.names import is_time_name, is_year_name
from app.tables.limits import MAX_SHEET_CELLS, check_shape
from app.tables.values.cells import kind_of

Columns = dict[str, Sequence[Any]]

_DEEPEST = 12
_SAMPLE = 20
_PERIOD_KEY = re.compile(r"(1[6-9]|20)\d\d([01]\d([0-3]\d)?)?")
_UNIX_TEXT = re.compile(r"\d{9,19}(\.\d{1,9})?", re.ASCII)
_HEADER_KEYS = ("columns", "column_names", "fields", "header", "headers", "cols", "meta", "labels")
_NAME_KEYS = ("name", "text", "label", "id")
_LABEL_KEYS = (
    *("target", "label", "metric", "name", "alias", "scope", "id", "seriesid", "series_id"),
    *("entity_id", "key", "refid", "symbol", "tags", "labels"),
)


@dataclass(frozen=True)
class Found:
    """A series, or a table of several with the same times."""

    #: The keys that lead to it, without positions in lists, as in "series.pointlist".
    path: str
    #: The names, tags and keys around it.
    labels: tuple[str, ...]
    columns: Columns

    @property
    def rows(self) -> int:
        return len(next(iter(self.columns.values())))


def find_series(value: Any, path: str = "", depth: int = 0) -> Iterator[Found]:
    """Every series with times in a value."""
    if depth > _DEEPEST or not value or not isinstance(value, dict | list):
        return
    columns = _in_object(value) if isinstance(value, dict) else _in_list(value, path)
    labels = _labels(value) if isinstance(value, dict) else ()
    if columns:
        yield Found(path, labels, columns)
        return
    members = value.items() if isinstance(value, dict) else (("", item) for item in value)
    for key, item in members:
        if isinstance(item, dict | list):
            for found in find_series(item, f"{path}.{key}".strip("."), depth + 1):
                yield replace(found, labels=(*labels, *found.labels))


def are_points(records: Sequence[Any]) -> bool:
    """Whether these records are points in time themselves, and not wrappers of other series."""
    if not is_list_of(records, dict):
        return False
    sample = [flattened(record, 3) for record in records[:_SAMPLE]]
    fields = {name: [record.get(name) for record in sample] for name in sample[0]}
    inner = [max(map(_length, values)) for values in fields.values()]
    for name, values in fields.items():
        is_named = is_time_name(name.rpartition(".")[2]) or is_year_name(name)
        is_varied = len(set(map(repr, values))) > 1
        if max(inner) < 2 and (are_times(values) or (is_named and values[0] is not None)):
            return True
        if is_varied and (is_named or (are_times(values) and len(records) >= max(inner))):
            return True
    return False


def are_times(values: Sequence[Any]) -> bool:
    """Whether the first values are all dates, or Unix times from 2000 to 2100 in any unit."""
    sample = [value for value in values[:_SAMPLE] if value is not None]
    return bool(sample) and all(map(_is_time, sample))


def _is_time(value: Any) -> bool:
    if isinstance(value, str):
        if not _UNIX_TEXT.fullmatch(value):
            return kind_of(value) == "date"
        value = float(value)
    is_number = isinstance(value, int | float)
    return is_number and any(9.4e8 * unit < value < 4.2e9 * unit for unit in (1, 1e3, 1e6, 1e9))


def _length(value: Any) -> int:
    """The most points that a field could hold. A list of words holds none."""
    if not isinstance(value, list) or is_list_of(value, str):
        return len(value) if isinstance(value, list) and are_times(value) else 0
    nested = (item for each in value[:_SAMPLE] if isinstance(each, dict) for item in each.values())
    return max([len(value), *(len(item) for item in nested if isinstance(item, list))])


def _in_list(items: list[Any], path: str) -> Columns | None:
    if are_points(items):
        records = [flattened(item, 3) for item in items]
        keys = dict.fromkeys(chain(*records))
        check_shape(len(records), len(keys), MAX_SHEET_CELLS)
        return _with_time({name: [record.get(name) for record in records] for name in keys})
    if not (columns := _transposed(items)) or len(columns) < 2:
        return None
    timed = [j for j, column in enumerate(columns) if are_times(column)]
    if not timed or any(isinstance(cell, dict | list) for cell in items[0]):
        return None
    if len(items) == 2 and len(columns) > 2 and are_times(items[0]):
        return None
    # Graphite alone puts the time second, and a count of bytes can look like one.
    time = timed[-1] if path.endswith("datapoints") else timed[0]
    names = [f"column {j + 1}" if len(columns) > 2 else "value" for j in range(len(columns))]
    names[time] = "time"
    return dict(zip(names, columns, strict=True))


def _with_time(fields: Columns) -> Columns:
    """Calls a lone field of Unix times "time", which a name such as "key" would not reveal."""
    timed = [name for name, values in fields.items() if are_times(values)]
    is_plain = any(is_time_name(name.rpartition(".")[2]) or is_year_name(name) for name in fields)
    if is_plain or len(timed) != 1 or isinstance(fields[timed[0]][0], str):
        return fields
    return {"time" if name in timed else name: values for name, values in fields.items()}


def _transposed(rows: Any) -> list[Sequence[Any]]:
    is_even = is_list_of(rows, list) and len(set(map(len, rows))) == 1
    return list(zip(*rows, strict=True)) if is_even else []


def _in_object(members: dict[str, Any]) -> Columns | None:
    keys = list(islice(members, _SAMPLE))
    if len(keys) > 1 and (are_times(keys) or all(map(_PERIOD_KEY.fullmatch, keys))):
        points = [
            flattened(v, 2) if isinstance(v, dict) else {"value": v} for v in members.values()
        ]
        return _in_list([{**p, "time": key} for key, p in zip(members, points, strict=True)], "")
    return _under_header(members) or _parallel(members)


def _under_header(members: dict[str, Any]) -> Columns | None:
    """Rows beside a list of their columns' names, or Grafana's columns beside their schema."""
    flat = flattened(members) if "schema" in members else members
    for key in (*_HEADER_KEYS, "schema.fields"):
        if not is_list_of(flat.get(key), str | dict):
            continue
        names = [str(item if isinstance(item, str) else _name(item)) for item in flat[key]]
        for other, rows in flat.items():
            is_frame = other == "data.values" and is_list_of(rows, list)
            columns = rows if is_frame else _transposed(rows)
            if len(columns) == len(set(names)) == len(names) and any(map(are_times, columns)):
                return dict(zip(names, columns, strict=True))
    return None


def _name(field: dict[str, Any]) -> Any:
    return next((field[key] for key in _NAME_KEYS if key in field), "")


def _parallel(members: dict[str, Any]) -> Columns | None:
    """A list of times, and the lists of the same length beside or below it."""
    timed = [key for key, item in members.items() if isinstance(item, list) and are_times(item)]
    if not timed:
        return None
    key = next((key for key in timed if "time" in key.lower() or is_time_name(key)), timed[0])
    columns: Columns = {}
    for name, values in _lists(members, len(members[key]), ""):
        name = "time" if values is members[key] else name
        columns[f"{name} {len(columns)}" if name in columns else name] = values
    return columns if len(columns) > 1 else None


def _lists(value: Any, length: int, name: str, depth: int = 0) -> Iterator[tuple[str, list[Any]]]:
    if isinstance(value, dict) and depth < _DEEPEST:
        own = _name(value) if depth else ""
        for key, item in value.items():
            yield from _lists(item, length, str(own or key), depth + 1)
    elif is_list_of(value, dict | list) and depth < _DEEPEST:
        for item in value:
            yield from _lists(item, length, name, depth + 1)
    elif isinstance(value, list) and len(value) == length:
        yield name, value


def _labels(members: dict[str, Any], depth: int = 0) -> tuple[str, ...]:
    by_key = {key.lower(): value for key, value in members.items()}
    labels = []
    for value in (by_key.get(key) for key in _LABEL_KEYS):
        parts = flattened(value, 2).values() if isinstance(value, dict) else [value]
        labels += [str(part) for part in parts if isinstance(part, str | int)]
    about = [by_key.get(key) for key in ("meta", "schema")]
    fields = by_key["fields"] if is_list_of(by_key.get("fields"), dict) else []
    for inner in (*about, *fields) if depth < 2 else ():
        labels += _labels(inner, depth + 1) if isinstance(inner, dict) else ()
    return tuple(labels)
