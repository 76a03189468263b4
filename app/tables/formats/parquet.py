"""Tables in Parquet files. Needs the extra `parquet`."""

from typing import Any

import numpy as np

from app.tables.limits import (
    MAX_SHEET_CELLS,
    MAX_UNPACKED_BYTES,
    check_bytes,
    check_count,
    check_shape,
)
from app.tables.model import NoRowsError, ReadOptions, Report
from app.tables.table import Column, Table, join_cells
from breakline.errors import InputError

_BATCH_CELLS = 100_000
# A long text is stored once, however many rows use it. No name or number is longer than this.
_LONGEST_TEXT = 200


def read_parquet(data: bytes, options: ReadOptions) -> Table:
    """The columns of plain values; those of lists and records are left out."""
    try:
        import pyarrow
    except ImportError:
        raise InputError(
            "The file is Parquet, and reading that needs an extra package. Install it with "
            "pip install 'breakline[parquet]', or save the table as CSV."
        ) from None
    try:
        return _read(data, options)
    except InputError:
        raise
    except (pyarrow.ArrowException, OSError, ValueError) as error:
        raise InputError(
            f"The Parquet file cannot be read ({str(error)[:80]}). Download or save it again."
        ) from None


def _read(data: bytes, options: ReadOptions) -> Table:
    from pyarrow import BufferReader, parquet, types

    file = parquet.ParquetFile(BufferReader(data))
    about, report = file.metadata, Report(format="parquet")
    names = [field.name for field in file.schema_arrow if not types.is_nested(field.type)]
    check_count(about.num_rows, options.max_rows, "rows")
    check_shape(about.num_rows, len(names), MAX_SHEET_CELLS)
    unpacked = sum(about.row_group(i).total_byte_size for i in range(about.num_row_groups))
    check_bytes(unpacked, MAX_UNPACKED_BYTES, "Unpacked, the file is")
    if len(names) < len(file.schema_arrow):
        report.note("Left out the columns that hold lists or records.")
    if len(set(names)) < len(names):
        raise InputError("Two of the file's columns have the same name. Rename one.")
    if not (about.num_rows and names):
        raise NoRowsError
    file = parquet.ParquetFile(BufferReader(data), read_dictionary=names)
    columns = [Column(name.strip(), []) for name in names]
    rows = size = 0
    for batch in file.iter_batches(_BATCH_CELLS // len(names), columns=names, use_threads=False):
        for column, name in zip(columns, names, strict=True):
            column.chunks.append(join_cells(_cells(batch.column(name))))
            size += len(column.chunks[-1])
        rows += batch.num_rows
        check_shape(rows, len(names), MAX_SHEET_CELLS)
        check_bytes(size, 2 * MAX_UNPACKED_BYTES, "As text, the file is")
    return Table(columns, np.arange(1, rows + 1), report)


def _cells(values: Any) -> list[str]:
    import pyarrow
    from pyarrow import compute, types

    if types.is_dictionary(values.type):
        texts = _cells(values.dictionary)
        return ["" if index is None else texts[index] for index in values.indices.to_pylist()]
    if types.is_timestamp(values.type) and values.type.tz:
        values = values.cast(pyarrow.timestamp(values.type.unit, "UTC"))
    elif types.is_binary(values.type) or types.is_fixed_size_binary(values.type):
        return [
            (cell or b"")[:_LONGEST_TEXT].decode(errors="replace") for cell in values.to_pylist()
        ]
    texts = values.cast(pyarrow.string()).fill_null("")
    return compute.utf8_slice_codeunits(texts, 0, _LONGEST_TEXT).to_pylist()
