"""Unpacks gzip and zip files, never past the limit."""

import gzip
import io
import zipfile
import zlib

from app.tables.limits import MAX_UNPACKED_BYTES, check_bytes
from breakline.errors import InputError, LimitError

_MAX_MEMBERS = 5_000
_UNPACKED = "Unpacked, the file is"
_DAMAGED = "The file is damaged, cut short or encrypted. Download or save it again."
_FAILURES = (zipfile.BadZipFile, zlib.error, OSError, EOFError, RuntimeError, ValueError)


def gunzip(data: bytes) -> bytes:
    """The content of a gzip file."""
    try:
        content = gzip.GzipFile(fileobj=io.BytesIO(data)).read(MAX_UNPACKED_BYTES + 1)
    except _FAILURES:
        raise InputError(_DAMAGED) from None
    check_bytes(len(content), MAX_UNPACKED_BYTES, _UNPACKED)
    return content


def unzip(data: bytes) -> dict[str, bytes]:
    """The files in a zip archive, by name."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            members = [member for member in archive.infolist() if not member.is_dir()]
            if len(members) > _MAX_MEMBERS:
                raise LimitError(f"The archive holds more than the limit of {_MAX_MEMBERS} files.")
            check_bytes(sum(member.file_size for member in members), MAX_UNPACKED_BYTES, _UNPACKED)
            return {member.filename: _read(archive, member) for member in members}
    except InputError:
        raise
    except _FAILURES:
        raise InputError(_DAMAGED) from None


def _read(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> bytes:
    # A declared size may lie. Only deflate stops unpacking at the number of bytes asked for.
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise InputError("The archive uses an unusual compression. Unpack it first.")
    with archive.open(member) as content:
        return content.read(member.file_size)
