"""What a result says of itself, and that as a repr, as text and as HTML."""

import re
import textwrap
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from html import escape
from typing import Any

_REPR_WIDTH, _TEXT_WIDTH = 240, 100
#: A summary shows so many rows of a table; `to_frame` has them all.
_ROWS_SHOWN = 20


@dataclass(frozen=True)
class Table:
    """Cells are text or numbers."""

    header: Sequence[str]
    rows: Sequence[Sequence[Any]]

    def lines(self) -> list[str]:
        """Aligned columns: text to the left, numbers to the right."""
        cells = [[printable(number(value)) for value in row] for row in [self.header, *self.rows]]
        widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
        is_text = [
            any(isinstance(value, str) and not _is_figure(value) for value in column)
            for column in zip(*self.rows, strict=True)
        ]
        return [
            "  ".join(
                cell.ljust(width) if left else cell.rjust(width)
                for cell, width, left in zip(row, widths, is_text, strict=False)
            ).rstrip()
            for row in cells
        ]


@dataclass(frozen=True)
class Report:
    """A headline, then labelled facts, sentences, tables and warnings."""

    headline: str
    facts: Mapping[str, str] = field(default_factory=dict)
    sentences: Sequence[str] = ()
    tables: Sequence[Table] = ()
    warnings: Sequence[str] = ()

    def text(self) -> str:
        """The report as plain text."""
        lines = [_wrapped(self.headline, "")]
        lines += [_wrapped(text, f"  {label:<12} ") for label, text in self.facts.items()]
        lines += [_wrapped(sentence, "  ") for sentence in self.sentences]
        for table in map(_shortened, self.tables):
            lines += ["", *(f"  {line}" for line in table.lines())]
        lines += [""] * bool(self.warnings)
        return "\n".join(lines + [_wrapped(warning, "Warning: ") for warning in self.warnings])

    def html(self) -> str:
        """The report as a fragment of HTML, in which all text is escaped."""
        left = ' style="text-align: left"'
        facts = "".join(
            f"<tr><th{left}>{escape(label)}</th><td{left}>{escape(text)}</td></tr>"
            for label, text in self.facts.items()
        )
        parts = [f"<p><strong>{escape(self.headline)}</strong></p>"]
        parts += [f"<table>{facts}</table>"] * bool(facts)
        parts += [f"<p>{escape(sentence)}</p>" for sentence in self.sentences]
        for table in map(_shortened, self.tables):
            head, body = _html_row("th", table.header), (_html_row("td", r) for r in table.rows)
            parts.append(f"<table><thead>{head}</thead><tbody>{''.join(body)}</tbody></table>")
        parts += [f"<p><em>Warning:</em> {escape(warning)}</p>" for warning in self.warnings]
        return f"<div>{''.join(parts)}</div>"


class Text(str):
    """A string that a notebook or a prompt shows as it prints."""

    def __repr__(self) -> str:
        return str(self)


class Displayed:
    """Gives a result a short repr and an HTML view from its `_report`."""

    __slots__ = ()

    def __init_subclass__(cls) -> None:
        # A dataclass writes a repr of every field unless the class has one of its own.
        cls.__repr__ = Displayed.__repr__  # type: ignore[method-assign]

    def _report(self) -> Report:
        raise NotImplementedError

    def __repr__(self) -> str:
        report = self._report()
        headline = textwrap.shorten(printable(report.headline), _REPR_WIDTH, placeholder=" …")
        warned = f" ({counted(len(report.warnings), 'warning')})" * bool(report.warnings)
        return f"<{type(self).__name__}: {headline.removesuffix('.')}{warned}>"

    def _repr_html_(self) -> str:
        return self._report().html()


class Summarised(Displayed):
    """Adds `summary()`, for a result that has no field of that name."""

    __slots__ = ()

    def summary(self) -> str:
        """The result in words and small tables."""
        return Text(self._report().text())


def number(value: Any) -> str:
    """A number to four significant digits, and anything else as it is."""
    if value is None or value != value:
        return "-"
    if isinstance(value, float):
        return f"{value:,.0f}" if 1e4 <= abs(value) < 1e15 else f"{value:.4g}"
    if isinstance(value, list | tuple):
        return ", ".join(map(number, value))
    return str(value)


def counted(count: int, noun: str) -> str:
    """A count with its noun: "1 row", "2,000 rows"."""
    return f"{count:,} {noun}{'s' * (count != 1)}"


def printable(text: str) -> str:
    """Escapes control characters, so that a file's text cannot drive the terminal."""
    return "".join(c if c.isprintable() or c == "\n" else ascii(c)[1:-1] for c in text)


def _is_figure(text: str) -> bool:
    return re.fullmatch(r"([<>] )?-?\d[\d.,]*(e[-+]\d+)?(%| [±(].*)?", text) is not None


def _wrapped(text: str, lead: str) -> str:
    return textwrap.fill(
        printable(text),
        _TEXT_WIDTH,
        initial_indent=lead,
        subsequent_indent=" " * len(lead),
        break_on_hyphens=False,
    )


def _shortened(table: Table) -> Table:
    if len(table.rows) <= _ROWS_SHOWN:
        return table
    half = _ROWS_SHOWN // 2
    gap = [f"… {len(table.rows) - 2 * half:,} more", *[""] * (len(table.header) - 1)]
    return Table(table.header, [*table.rows[:half], gap, *table.rows[-half:]])


def _html_row(tag: str, cells: Sequence[Any]) -> str:
    return f"<tr>{''.join(f'<{tag}>{escape(number(cell))}</{tag}>' for cell in cells)}</tr>"
