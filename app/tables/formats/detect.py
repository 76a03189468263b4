"""Tells a file's format from its content, never from its name or media type."""

import re
from collections.abc import Callable

from app.tables.formats.delimited import read_delimited
from app.tables.formats.encodings import find_encoding
from app.tables.limits import MAX_UNPACKED_BYTES, check_bytes
from app.tables.model import ReadOptions
from app.tables.table import Table, listed
from breakline.errors import InputError

_OLD_OFFICE = b"\xd0\xcf\x11\xe0"
_ZIP = b"PK\x03\x04"
_JSON = re.compile(r'\s*(```\w*\s*)?(//.*\n\s*)?(\{\s*["}]|\[\s*([-\d{\["\]]|null|NaN))')
_FENCES = re.compile(r"\A\s*```\w*|```\s*\Z")
_MARKUP = re.compile(r"\s*<(!doctype|html|\?xml|head|body|table)", re.IGNORECASE)


def load_table(
    data: bytes, options: ReadOptions, progress: Callable[[float], None] | None = None
) -> Table:
    """The text cells of a file in any supported format."""
    check_bytes(len(data))
    if data.startswith(b"\x1f\x8b"):
        from app.tables.formats.archives import gunzip

        data = gunzip(data)
    elif data.startswith(_ZIP):
        parts = _unzip(data)
        if table := _zipped_workbook(data, parts, options):
            return table
        data = _only_file(parts)
    if data.startswith(_ZIP):
        if table := _zipped_workbook(data, _unzip(data), options):
            return table
        raise InputError("The archive holds another archive. Unpack it first.")
    if data.startswith(_OLD_OFFICE):
        from app.tables.formats.workbook import read_other_workbook

        return read_other_workbook(data, "xls", options)
    if data.startswith(b"PAR1") and (data.endswith(b"PAR1") or b"\0" in data[:2048]):
        from app.tables.formats.parquet import read_parquet

        return read_parquet(data, options)
    if data.startswith(b"%PDF"):
        raise InputError("The file is a PDF. Save its table as CSV or .xlsx.")
    return _from_text(data, options, progress)


def _from_text(
    data: bytes, options: ReadOptions, progress: Callable[[float], None] | None
) -> Table:
    encoding = find_encoding(data, options.encoding)
    opening = data[:2048].decode(encoding, "ignore").replace("\r", "\n")
    if _MARKUP.match(opening):
        raise InputError(
            "The file is a web page or XML, not a table. The download may have failed or asked "
            "for a login; fetch it again as CSV."
        )
    if _JSON.match(opening):
        from app.tables.formats.documents import read_document

        check_bytes(len(data), MAX_UNPACKED_BYTES, "As JSON, the file is")
        table = read_document(_FENCES.sub("", data.decode(encoding)), options)
        table.report.encoding = encoding.removesuffix("-sig")
        return table
    return read_delimited(data, encoding, options, progress)


def _unzip(data: bytes) -> dict[str, bytes]:
    from app.tables.formats.archives import unzip

    return unzip(data)


def _zipped_workbook(data: bytes, parts: dict[str, bytes], options: ReadOptions) -> Table | None:
    from app.tables.formats.workbook import read_other_workbook, read_xlsx

    if any(name.lower() == "xl/workbook.xml" for name in parts):
        return read_xlsx(parts, options)
    if "xl/workbook.bin" in parts:
        raise InputError("The file is an .xlsb workbook. Save it as CSV or .xlsx.")
    return read_other_workbook(data, "ods", options) if "content.xml" in parts else None


def _only_file(parts: dict[str, bytes]) -> bytes:
    names = [name for name in parts if not re.search(r"__macosx|readme", name, re.IGNORECASE)]
    # The World Bank and Statistics Canada pack descriptions beside the data.
    names = [name for name in names if "metadata" not in name.lower()] or names
    if len(names) != 1:
        raise InputError(
            f"The archive holds {listed(names, 5) or 'no table'}. Unpack it and give one file."
        )
    return parts[names[0]]
