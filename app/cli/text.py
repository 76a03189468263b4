"""Text for a terminal."""

import re
import shutil
import sys
import textwrap
from collections.abc import Iterable, Sequence
from typing import Any

from breakline.display.report import Table
from breakline.display.report import counted as counted
from breakline.display.report import printable as printable

_OPTION = re.compile(r"`([a-z][a-z_]+|[xy])`")
_WIDEST = 100


def as_flags(message: str) -> str:
    """Spells the options that a message names, such as `date_format`, as flags."""
    return _OPTION.sub(
        lambda match: "--" + match[1].replace("regressors", "x").replace("_", "-"), message
    )


def say(text: str = "", indent: str = "") -> None:
    """Prints a paragraph, wrapped in a terminal and on one line for a pipe."""
    text = printable(as_flags(text))
    if sys.stdout.isatty():
        width = min(shutil.get_terminal_size().columns, _WIDEST)
        rest = " " * len(indent)
        text = textwrap.fill(text, width, subsequent_indent=rest, break_on_hyphens=False)
    print(indent + text)


def say_warnings(warnings: Iterable[str]) -> None:
    """Prints each warning as a paragraph."""
    for warning in warnings:
        say(f"Warning: {warning}")


def warn(text: str) -> None:
    """Prints a warning on standard error, where a script's log keeps it."""
    print(f"Warning: {printable(as_flags(text))}", file=sys.stderr)


def print_table(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """Prints aligned columns after an empty line."""
    print("", *(f"  {line}" for line in Table(header, list(rows)).lines()), sep="\n")
