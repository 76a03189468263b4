"""Tables in JSON, JSON Lines and Prometheus range results."""

import json
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import orjson

from app.tables.layout.builder import TableBuilder
from app.tables.limits import MAX_SHEET_CELLS, check_shape
from app.tables.model import ReadOptions, Report
from app.tables.table import Column, Table
from app.tables.values.cells import as_text, is_datum
from breakline.errors import InputError

# In one JSON document, a comma would stand between two such lines.
_NEXT_RECORD = re.compile(r"[}\]][ \t]*\n\s*[{\[]")
_NO_TABLE = (
    "The JSON holds no table. Give a list of records, an object of equally long lists, or a "
    "Prometheus range result."
)


def read_document(text: str, options: ReadOptions) -> Table:
    """The table in JSON or JSON Lines."""
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    if _NEXT_RECORD.search(text):
        numbered = [(n, line) for n, line in enumerate(text.split("\n"), 1) if line.strip()]
        records = [_parse(line, number) for number, line in numbered]
        return _from_list(records, [n for n, _ in numbered], Report(format="jsonl"), options)
    document = _parse(text, 1)
    if isinstance(document, dict) and _is_prometheus(document):
        return _from_prometheus(document)
    return _from_value(document, Report(format="json"), options)


def _parse(text: str, first_line: int) -> Any:
    try:
        try:
            return orjson.loads(text)
        except orjson.JSONDecodeError:
            # Python and pandas write NaN, which only the slower parser takes.
            return json.loads(text.encode("utf-8", "replace"), object_hook=_without_surrogates)
    except json.JSONDecodeError as error:
        raise InputError(
            f"Line {first_line + error.lineno - 1} is not valid JSON at character {error.colno}: "
            f"{error.msg.removesuffix(' at').lower()}."
        ) from None
    except (RecursionError, ValueError):
        raise InputError(
            "The JSON is nested too deeply, or holds a broken character or an endless number."
        ) from None


def _without_surrogates(record: dict[str, Any]) -> dict[str, Any]:
    """Refuses names that could not be written out again."""
    "".join(record).encode()
    return record


def _from_value(value: Any, report: Report, options: ReadOptions, depth: int = 0) -> Table:
    if isinstance(value, list):
        return _from_list(value, range(1, len(value) + 1), report, options)
    if not isinstance(value, dict) or not value or depth > 3:
        raise InputError(_NO_TABLE)
    if columns := _labelled_rows(value):
        return _from_columns(columns, report)
    flat = _flattened(value)
    tables = [key for key, item in flat.items() if _is_list_of(item, dict | list)]
    if len(tables) == 1:
        report.note(f"Read the rows under {tables[0][:60]!r}.")
        return _from_value(flat[tables[0]], report, options)
    if columns := {name: item for name, item in flat.items() if isinstance(item, list)}:
        return _from_columns(columns, report)
    if all(map(is_datum, value)) and len(value) > 1:
        records = [
            {"time": key, **(item if isinstance(item, dict) else {"value": item})}
            for key, item in value.items()
        ]
        return _from_value(records, report, options)
    nested = {key: item for key, item in value.items() if isinstance(item, dict) and key != "x"}
    if nested and all(map(is_datum, (key for item in nested.values() for key in item))):
        return _from_keyed(nested, "index", report)
    if len(nested) == 1 and "y" not in value:
        return _from_value(next(iter(nested.values())), report, options, depth + 1)
    return _from_list([value], [1], report, options)


def _labelled_rows(document: dict[str, Any]) -> dict[str, Sequence[Any]] | None:
    """The columns of pandas's "split" layout, or of a panel as the HTTP API takes it."""
    for names, rows, times, unit in (
        ("columns", "data", "index", ""),
        ("maturities", "yields", "dates", "M"),
    ):
        if isinstance(document.get(names), list) and _is_list_of(document.get(rows), list):
            header = [as_text(name) + unit for name in document[names]]
            if len(set(header)) < len(header) or {*map(len, document[rows])} != {len(header)}:
                raise InputError(
                    f"Each row of {rows} needs one value for each distinct of {names}."
                )
            columns = dict(zip(header, zip(*document[rows], strict=True), strict=True))
            has_times = isinstance(document.get(times), list)
            return {times: document[times], **columns} if has_times else {**columns}
    return None


def _is_list_of(value: Any, kind: Any) -> bool:
    return isinstance(value, list) and bool(value) and all(isinstance(item, kind) for item in value)


def _from_list(
    items: list[Any], lines: Iterable[int], report: Report, options: ReadOptions
) -> Table:
    if _is_list_of(items, list):
        check_shape(len(items), max(map(len, items)), MAX_SHEET_CELLS)
        rows = [[_cell(value) for value in row] for row in items]
        builder = TableBuilder(report, options)
        builder.add_rows(rows, np.array(list(lines)))
        return builder.finish()
    records = [_flattened(item) if isinstance(item, dict) else {"value": item} for item in items]
    names = dict.fromkeys(name for record in records for name in record)
    check_shape(len(records), len(names), MAX_SHEET_CELLS)
    table = _from_columns({name: [row.get(name) for row in records] for name in names}, report)
    table.lines = np.array(list(lines))
    return table


def _flattened(record: dict[str, Any]) -> dict[str, Any]:
    """One level of nesting as dotted names; the regressors under "x" keep their own."""
    flat = {}
    for key, value in record.items():
        if isinstance(value, dict):
            for name, item in value.items():
                flat[name if key == "x" and name not in record else f"{key}.{name}"] = item
        else:
            flat[key] = value
    return flat


def _from_columns(columns: Mapping[str, Sequence[Any]], report: Report) -> Table:
    lengths = sorted({len(values) for values in columns.values()})
    if len(lengths) > 1:
        raise InputError(
            f"The JSON's lists have from {lengths[0]:,} to {lengths[-1]:,} values. As the columns "
            "of a table they must be equally long."
        )
    if not any(lengths):
        raise InputError("The file has no rows of data.")
    check_shape(lengths[0], len(columns), MAX_SHEET_CELLS)
    cells = [Column.of(name.strip(), list(map(_cell, values))) for name, values in columns.items()]
    return Table(cells, np.arange(1, lengths[0] + 1), report)


def _cell(value: Any) -> str:
    text = as_text(value)
    return text if text.isascii() else text.encode("utf-8", "replace").decode()


def _from_keyed(series: Mapping[str, Mapping[Any, Any]], key_name: str, report: Report) -> Table:
    """Columns that each map a time to a value."""
    keys = list(dict.fromkeys(key for values in series.values() for key in values))
    check_shape(len(keys), len(series), MAX_SHEET_CELLS)
    columns = {name: [values.get(key) for key in keys] for name, values in series.items()}
    return _from_columns({key_name: keys, **columns}, report)


def _is_prometheus(document: dict[str, Any]) -> bool:
    data = document.get("data", document)
    return "errorType" in document or (isinstance(data, dict) and "resultType" in data)


def _from_prometheus(document: dict[str, Any]) -> Table:
    if "errorType" in document:
        raise InputError(
            f"Prometheus answered with an error: {as_text(document.get('error')):.200}"
        )
    data = document.get("data", document)
    if data["resultType"] != "matrix":
        raise InputError("This Prometheus result is of one instant. Use /api/v1/query_range.")
    if not data.get("result"):
        raise InputError("The Prometheus result holds no series. Check the query and its range.")
    try:
        series = {
            _series_name(item.get("metric", {})): dict(item["values"]) for item in data["result"]
        }
    except (AttributeError, KeyError, TypeError, ValueError):
        raise InputError(
            "Each Prometheus series needs a metric and values that are pairs of time and value."
        ) from None
    table = _from_keyed(series, "time", Report(format="prometheus"))
    table.is_keyed = True
    return table


def _series_name(metric: dict[str, str]) -> str:
    labels = ",".join(f'{key}="{value}"' for key, value in metric.items() if key != "__name__")
    return _cell(metric.get("__name__", "") + (f"{{{labels}}}" if labels else "") or "value")
