"""Tells a file's format from its content, never from its name or media type."""

import re
from collections.abc import Callable

from app.tables.formats.delimited import read_delimited
from app.tables.formats.encodings import find_encoding
from app.tables.limits import MAX_UNPACKED_BYTES, check_bytes
from app.tables.model import ReadOptions
from app.tables.table import Table, listed
from breakline.errors import InputError

_UNSUPPORTED = {
    b"\xd0\xcf\x11\xe0": "an old .xls workbook, or one with a password",
    b"%PDF": "a PDF",
    b"PAR1": "a Parquet file",
}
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
    elif data.startswith(b"PK\x03\x04"):
        from app.tables.formats.archives import unzip

        parts = unzip(data)
        if any(name.lower() == "xl/workbook.xml" for name in parts):
            from app.tables.formats.workbook import read_workbook

            return read_workbook(parts, options)
        data = _only_file(parts)
    for start, description in _UNSUPPORTED.items():
        if data.startswith(start):
            raise InputError(f"The file is {description}. Save it as CSV or a plain .xlsx.")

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


def _only_file(parts: dict[str, bytes]) -> bytes:
    if "content.xml" in parts or "xl/workbook.bin" in parts:
        raise InputError("The file is an .ods or .xlsb workbook. Save it as CSV or .xlsx.")
    names = [name for name in parts if not re.search(r"__macosx|readme", name, re.IGNORECASE)]
    if len(names) != 1:
        raise InputError(
            f"The archive holds {listed(names, 5) or 'no table'}. Unpack it and give one file."
        )
    return parts[names[0]]
