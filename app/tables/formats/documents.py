"""JSON and JSON Lines: decides where in a document the table is."""

import re
from collections.abc import Iterator, Sequence
from itertools import chain
from typing import Any

from app.tables.formats.json_search import are_points, find_series
from app.tables.formats.json_series import table_of_series
from app.tables.formats.json_tables import (
    Batch,
    batches_of,
    flattened,
    from_columns,
    from_items,
    from_keyed,
    is_list_of,
)
from app.tables.formats.json_text import check_memory, line_pieces, list_pieces, parse
from app.tables.formats.prometheus import is_prometheus, read_prometheus
from app.tables.layout.names import is_time_name, matching
from app.tables.model import NoRowsError, ReadOptions, Report
from app.tables.table import Table, listed
from app.tables.values.cells import as_text, is_datum
from breakline.errors import InputError, LimitError

# In one JSON document, a comma would stand between two such lines.
_NEXT_RECORD = re.compile(r"[}\]][ \t]*\n\s*[{\[]")
_NO_TABLE = (
    "The JSON holds no table. Give a list of records, an object of equally long lists, or a "
    "Prometheus range result."
)
_POINTS_KEYS = ("pointlist", "datapoints", "points", "timestamps", "series")
_SAMPLE = 20
# More records than this are rows, whatever lists they hold.
_MOST_WRAPPERS = 10


def read_document(text: str, options: ReadOptions) -> Table:
    """The table in JSON or JSON Lines."""
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    if _NEXT_RECORD.search(text):
        return _from_list(text, line_pieces(text, options.max_rows), "jsonl", options)
    if re.match(r"\s*\[", text):
        return _from_list(text, batches_of(list_pieces(text, options.max_rows)), "json", options)
    document = parse(text, options.max_rows)
    if not isinstance(document, dict):
        raise InputError(_NO_TABLE)
    if is_prometheus(document):
        return read_prometheus(document)
    return _from_object(document, options)


def _from_list(
    text: str, batches: Iterator[Batch], file_format: str, options: ReadOptions
) -> Table:
    """Only a list that wraps series is held in memory whole."""
    report = Report(format=file_format)
    first = next(batches, None)
    if first is None:
        raise NoRowsError
    items, batches = first[0], chain([first], batches)
    if are_points(items):
        return from_items(batches, report, options)
    if not _wraps_series(items, options):
        _refuse_wrappers(items, "")
        return from_items(batches, report, options)
    check_memory(text, options.max_rows)
    whole = [item for more, _ in batches for item in more]
    if not (found := list(find_series(whole))):
        raise InputError("The JSON's points are not all alike. Give each a time and a value.")
    return table_of_series(found, report, options)


def _wraps_series(items: list[Any], options: ReadOptions) -> bool:
    found = next(find_series(items[:_SAMPLE]), None)
    if found and is_list_of(items, list) and not is_list_of(items[0], dict | list):
        # Plain rows are read as in any other format, unless the time comes after the value.
        return list(found.columns) == ["value", "time"] and not (
            options.value_names or options.time
        )
    return found is not None


def _from_object(document: dict[str, Any], options: ReadOptions) -> Table:
    """The table at the top if it is plainly one, else the series further down."""
    has_data_sets = not {"dataSets", "data.dataSets"}.isdisjoint(flattened(document))
    if has_data_sets or ("value" in document and isinstance(document.get("dimension"), dict)):
        raise InputError("The file is JSON-stat or SDMX-JSON, which is not read. Get it as CSV.")
    try:
        table = _at_the_top(document, Report(format="json"), options)
    except LimitError:
        raise
    except InputError:
        if found := list(find_series(document)):
            return table_of_series(found, Report(format="json"), options)
        raise
    is_named = all(column.is_named and "…" not in column.chunks[0][:4] for column in table.columns)
    has_wanted = any(name and matching(table, name) for name in (options.y, options.time))
    if len(table.lines) > 1 and (is_named or has_wanted) and not options.sheet:
        return table
    found = list(find_series(document))
    is_deeper = found and (options.sheet or not is_named or found[0].rows > len(table.lines))
    return table_of_series(found, Report(format="json"), options) if is_deeper else table


def _at_the_top(value: Any, report: Report, options: ReadOptions, depth: int = 0) -> Table:
    if not isinstance(value, dict) or not value or depth > 3:
        raise InputError(_NO_TABLE)
    if columns := _labelled_rows(value):
        return from_columns(columns, report)
    flat = flattened(value)
    tables = [key for key, item in flat.items() if is_list_of(item, dict | list)]
    if len(tables) == 1:
        if not are_points(flat[tables[0]]):
            _refuse_wrappers(flat[tables[0]], f"{tables[0]}.")
        report.note(f"Read the rows under {tables[0][:60]!r}.")
        return from_items(batches_of([flat[tables[0]]]), report, options)
    if tables:
        raise InputError(
            f"The JSON has tables under {listed(tables, 5)}, and none with times. Keep only one."
        )
    if columns := {name: item for name, item in flat.items() if isinstance(item, list)}:
        return from_columns(columns, report)
    if all(map(is_datum, value)) and len(value) > 1:
        records = [
            {"time": key, **(item if isinstance(item, dict) else {"value": item})}
            for key, item in value.items()
        ]
        return from_items(batches_of([records]), report, options)
    nested = {key: item for key, item in value.items() if isinstance(item, dict) and key != "x"}
    if nested and all(map(is_datum, (key for item in nested.values() for key in item))):
        return from_keyed(nested, "index", report)
    if len(nested) == 1 and "y" not in value:
        return _at_the_top(next(iter(nested.values())), report, options, depth + 1)
    _refuse_wrappers([value], "")
    return from_items(batches_of([[value]]), report, options)


def _refuse_wrappers(items: list[Any], path: str) -> None:
    """Refuses records that only describe longer lists, lest their `length` pass for a value."""
    fields = items[0] if items and isinstance(items[0], dict) else {}
    if len(items) > _MOST_WRAPPERS or any(name == "y" or is_time_name(name) for name in fields):
        return
    for item in items:
        for name, inner in flattened(item, 6).items() if isinstance(item, dict) else ():
            if not isinstance(inner, list):
                continue
            where = repr(f"{path}{name}"[:100])
            if not inner and name.lower() in _POINTS_KEYS:
                raise NoRowsError(f"the list {where} is empty")
            are_words = is_list_of(inner, str) and not is_datum(inner[0])
            if len(inner) >= max(len(items), 2) and not are_words:
                raise InputError(
                    f"The JSON's values seem to lie under {where}, but no times go with them. "
                    "Save that list as a file of its own, or give each value a time."
                )


def _labelled_rows(document: dict[str, Any]) -> dict[str, Sequence[Any]] | None:
    """The columns of pandas's "split" layout, or of a panel as the HTTP API takes it."""
    for names, rows, times, unit in (
        ("columns", "data", "index", ""),
        ("maturities", "yields", "dates", "M"),
    ):
        if isinstance(document.get(names), list) and is_list_of(document.get(rows), list):
            header = [as_text(name) + unit for name in document[names]]
            if len(set(header)) < len(header) or {*map(len, document[rows])} != {len(header)}:
                raise InputError(
                    f"Each row of {rows} needs one value for each distinct of {names}."
                )
            columns = dict(zip(header, zip(*document[rows], strict=True), strict=True))
            has_times = isinstance(document.get(times), list)
            return {times: document[times], **columns} if has_times else {**columns}
    return None
