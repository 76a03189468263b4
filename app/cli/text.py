"""Text for a terminal."""

import re
import shutil
import sys
import textwrap
from collections.abc import Iterable, Sequence
from typing import Any

_OPTION = re.compile(r"`([a-z][a-z_]+|[xy])`")
_WIDEST = 100


def as_flags(message: str) -> str:
    """Spells the options that a message names, such as `date_format`, as flags."""
    return _OPTION.sub(
        lambda match: "--" + match[1].replace("regressors", "x").replace("_", "-"), message
    )


def printable(text: str) -> str:
    """Escapes control characters, so that a file's text cannot drive the terminal."""
    return "".join(c if c.isprintable() or c == "\n" else ascii(c)[1:-1] for c in text)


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


def print_table(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """Prints aligned columns after an empty line: text to the left, numbers to the right."""
    rows = list(rows)
    cells = [[printable(number(value)) for value in row] for row in [header, *rows]]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    is_text = [
        any(isinstance(value, str) and not _is_figure(value) for value in column)
        for column in zip(*rows, strict=True)
    ]
    print()
    for row in cells:
        aligned = (
            cell.ljust(width) if left else cell.rjust(width)
            for cell, width, left in zip(row, widths, is_text, strict=False)
        )
        print("  " + "  ".join(aligned).rstrip())


def _is_figure(text: str) -> bool:
    return re.fullmatch(r"([<>] )?-?\d[\d.,]*(e[-+]\d+)?(%| [±(].*)?", text) is not None


def number(value: Any) -> str:
    """A number to four significant digits, and anything else as it is."""
    if value is None:
        return "-"
    if isinstance(value, float):
        return f"{value:,.0f}" if 1e4 <= abs(value) < 1e15 else f"{value:.4g}"
    if isinstance(value, list | tuple):
        return ", ".join(map(number, value))
    return str(value)


def counted(count: int, noun: str) -> str:
    """A count with its noun: "1 row", "2,000 rows"."""
    return f"{count:,} {noun}{'s' * (count != 1)}"


def maturity(months: float) -> str:
    """Months as a trader writes them: 3M, 10Y."""
    return f"{months / 12:g}Y" if months >= 12 and months % 12 == 0 else f"{months:.3g}M"
