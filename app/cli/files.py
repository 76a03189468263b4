"""What the file commands do alike: read a file, say what was read, show progress, print JSON."""

import os
import stat
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any, BinaryIO, TypeVar

import orjson

from app.cli.text import counted, say
from app.tables.limits import check_bytes
from app.tables.model import Panel, ReadOptions, Series, line_word
from app.tables.table import listed
from breakline.errors import InputError

Rows = TypeVar("Rows", Series, Panel)
Progress = Callable[[float], None]

_READ_AT_ONCE = 1 << 22


def load(
    file: str, reader: Callable[[bytes, ReadOptions, Progress], Rows], options: Mapping[str, Any]
) -> Rows:
    """The rows of a file, or of standard input for "-". There is at least one."""
    if file != "-":
        with open(file, "rb") as source:
            data = _read(source)
    elif sys.stdin is None or sys.stdin.isatty():
        raise InputError("Nothing is piped to standard input. Name a file instead of -.")
    else:
        data = _read(sys.stdin.buffer)
    with progress_bar("Reading") as progress:
        return reader(data, ReadOptions(**options), progress)


def _read(source: BinaryIO) -> bytes:
    try:
        status = os.fstat(source.fileno())
        if stat.S_ISREG(status.st_mode):
            check_bytes(status.st_size)
            return source.read()
    except OSError:
        pass
    pieces, size = [], 0
    while piece := source.read(_READ_AT_ONCE):
        pieces.append(piece)
        size += len(piece)
        check_bytes(size)
    return b"".join(pieces)


@contextmanager
def progress_bar(description: str) -> Iterator[Progress]:
    """A bar on a terminal's standard error. It pulses until it is told the share done."""
    if not sys.stderr.isatty():
        yield lambda share: None
        return
    from rich import console, progress

    with progress.Progress(console=console.Console(stderr=True), transient=True) as bar:
        task = bar.add_task(description, total=None)
        yield lambda share: bar.update(task, total=1, completed=share)


def print_json(answer: Mapping[str, Any]) -> None:
    """Prints an answer as the service would send it."""
    sys.stdout.buffer.writelines(_json_pieces(answer))
    sys.stdout.buffer.write(b"\n")
    sys.stdout.flush()


def _json_pieces(value: Any) -> Iterator[bytes]:
    """A member at a time, since the path of a million rows is 150 MB of JSON."""
    if not (isinstance(value, Mapping) and value):
        yield orjson.dumps(value, lambda array: array.tolist(), orjson.OPT_SERIALIZE_NUMPY)
        return
    for position, (key, member) in enumerate(value.items()):
        yield (b"," if position else b"{") + orjson.dumps(key) + b":"
        yield from _json_pieces(member)
    yield b"}"


def print_report(rows: Series | Panel) -> None:
    """Says what the reader chose, skipped and reordered."""
    report = rows.report
    subject = report.values[0]
    if isinstance(rows, Panel):
        subject = f"{len(report.values)} maturities, {report.values[0]} to {report.values[-1]}"
    elif report.regressors:
        subject += f" on {', '.join(report.regressors)}"
    span = "in the file's order, without times"
    if rows.times:
        span = f"from {rows.times.label(0)} to {rows.times.label(-1)} (column {report.time})"
    say(f"Read {subject}: {counted(report.rows, 'row')} {span}.")
    for remark in _remarks(rows):
        say(remark, "  ")
    print()


def _remarks(rows: Series | Panel) -> Iterator[str]:
    report = rows.report
    if report.sheet:
        yield f"Used the sheet {report.sheet!r}."
    if report.encoding and not report.encoding.startswith("utf"):
        yield f"Read the text as {report.encoding}; `encoding` changes that."
    if report.ignored:
        yield f"Did not use {listed(report.ignored, 8)}."
    if report.skipped:
        lines = ", ".join(map(str, report.skipped_lines[:3])) + ", …" * (report.skipped > 3)
        word = line_word(report.format).lower() + "s" * (report.skipped > 1)
        yield f"Skipped {counted(report.skipped, 'row')} with a missing value ({word} {lines})."
    if report.duplicates:
        yield f"Dropped {counted(report.duplicates, 'exact duplicate')}."
    if report.conflicts:
        yield f"Dropped {counted(report.conflicts, 'row')} whose time came twice with two values."
    if report.order != "kept":
        yield f"{report.order.capitalize()} the rows to put the oldest first."
    yield from report.notes
