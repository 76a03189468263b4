"""Tables from parsed JSON: records, rows, columns, and values keyed by time."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import chain
from typing import Any

import numpy as np

from app.tables.layout.builder import TableBuilder
from app.tables.limits import MAX_SHEET_CELLS, check_count, check_shape
from app.tables.model import NoRowsError, ReadOptions, Report
from app.tables.table import Column, Table, join_cells
from app.tables.values.cells import as_text
from breakline.errors import InputError

#: Items of a list, and the line or position of each.
Batch = tuple[list[Any], Sequence[int]]

_BATCH_ITEMS = 20_000


def is_list_of(value: Any, kind: Any) -> bool:
    """Whether it is a list with items, all of that type."""
    return isinstance(value, list) and bool(value) and all(isinstance(item, kind) for item in value)


def batches_of(pieces: Iterable[list[Any]]) -> Iterator[Batch]:
    """The pieces of one list as batches of a bounded size, numbered from 1."""
    first = 1
    for piece in pieces:
        for start in range(0, len(piece), _BATCH_ITEMS):
            items = piece[start : start + _BATCH_ITEMS]
            yield items, range(first, first + len(items))
            first += len(items)


def from_items(batches: Iterator[Batch], report: Report, options: ReadOptions) -> Table:
    """The table of a list of records, rows or values."""
    first = next(batches, None)
    if first is None:
        raise NoRowsError
    read = _from_rows if is_list_of(first[0], list) else _from_records
    return read(chain([first], batches), report, options)


def _from_rows(batches: Iterator[Batch], report: Report, options: ReadOptions) -> Table:
    builder, count = TableBuilder(report, options), 0
    for items, lines in batches:
        rows = [item if isinstance(item, list) else [item] for item in items]
        count += len(rows)
        check_count(count, options.max_rows, "rows")
        check_shape(count, max(map(len, rows), default=0), MAX_SHEET_CELLS)
        builder.add_rows([list(map(cell_of, row)) for row in rows], np.array(lines, np.int64))
    return builder.finish()


def _from_records(batches: Iterator[Batch], report: Report, options: ReadOptions) -> Table:
    chunks: dict[str, list[str]] = {}
    all_lines, count = [], 0
    for items, lines in batches:
        records = [flattened(item) if isinstance(item, dict) else {"value": item} for item in items]
        names = dict.fromkeys(chain(chunks, *records))
        check_count(count + len(records), options.max_rows, "rows")
        check_shape(count + len(records), len(names), MAX_SHEET_CELLS)
        for name in names if records else ():
            if name not in chunks:
                chunks[name] = ["\n" * (count - 1)] if count else []
            chunks[name].append(join_cells([cell_of(record.get(name)) for record in records]))
        count += len(records)
        all_lines.append(np.array(lines, np.int64))
    if not chunks:
        raise NoRowsError
    columns = [Column(name.strip(), pieces) for name, pieces in chunks.items()]
    return Table(columns, np.concatenate(all_lines), report)


def flattened(record: dict[str, Any], depth: int = 1) -> dict[str, Any]:
    """`depth` levels of nesting as dotted names; the regressors under "x" keep their own."""
    flat = {}
    for key, value in record.items():
        if isinstance(value, dict):
            for name, item in (flattened(value, depth - 1) if depth > 1 else value).items():
                flat[name if key == "x" and name not in record else f"{key}.{name}"] = item
        else:
            flat[key] = value
    return flat


def from_columns(columns: Mapping[str, Sequence[Any]], report: Report) -> Table:
    """The table of equally long lists, by name."""
    lengths = sorted({len(values) for values in columns.values()})
    if len(lengths) > 1:
        raise InputError(
            f"The JSON's lists have from {lengths[0]:,} to {lengths[-1]:,} values. As the columns "
            "of a table they must be equally long."
        )
    if not any(lengths):
        raise NoRowsError
    check_shape(lengths[0], len(columns), MAX_SHEET_CELLS)
    cells = [Column.of(cell_of(n).strip(), list(map(cell_of, v))) for n, v in columns.items()]
    return Table(cells, np.arange(1, lengths[0] + 1), report)


def from_keyed(series: Mapping[str, Mapping[Any, Any]], key_name: str, report: Report) -> Table:
    """The table of columns that each map a time to a value."""
    keys = list(dict.fromkeys(key for values in series.values() for key in values))
    check_shape(len(keys), len(series), MAX_SHEET_CELLS)
    columns = {name: [values.get(key) for key in keys] for name, values in series.items()}
    return from_columns({key_name: keys, **columns}, report)


def cell_of(value: Any) -> str:
    """A JSON value as a cell, without the half characters that JSON can hold."""
    text = as_text(value)
    return text if text.isascii() else text.encode("utf-8", "replace").decode()
