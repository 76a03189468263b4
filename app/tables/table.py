"""A table of text cells, whatever format it came from."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import count
from typing import Any

import numpy as np
from numpy.typing import NDArray

from app.tables.model import Report, line_word
from app.tables.values.cells import Kind, kind_of, narrowed, shape_of, shapes_of
from app.tables.values.number_spellings import Decimal
from app.tables.values.units import split_suffix
from breakline.arrays import Integers
from breakline.errors import InputError

Mask = NDArray[np.bool_]

_CELLS_THAT_DECIDE_KIND = 200
_MOST_SIZES_AS_LABELS = 12


class Column:
    """A named column. Cells are kept joined by newlines, in chunks, at a byte a character."""

    def __init__(self, name: str, chunks: list[str], *, is_named: bool = True) -> None:
        self.name = name
        self.chunks = chunks
        self.is_named = is_named
        #: Each cell's own line, where the cells of a row come from several.
        self.lines: Integers | None = None
        #: What else the file says about it, such as a title above a series' code.
        self.captions: tuple[str, ...] = ()

    @classmethod
    def of(cls, name: str, cells: Sequence[str]) -> "Column":
        """A column of these cells."""
        return cls(name, [join_cells(cells)] if cells else [])

    def cells(self) -> list[str]:
        """Every cell."""
        return [cell for chunk in self.chunks for cell in chunk.split("\n")]

    def rewrite(self, chunks: list[str]) -> None:
        """Replaces the cells, and forgets what was concluded from them."""
        self.chunks = chunks
        for name in ("shapes", "kind", "has_units"):
            vars(self).pop(name, None)

    def quote(self, position: int) -> str:
        """One cell, shortened and in quotes, for a message."""
        for chunk in self.chunks:
            size = chunk.count("\n") + 1
            if position < size:
                return repr(chunk.split("\n")[position].strip()[:40])
            position -= size
        raise IndexError(position)

    @cached_property
    def shapes(self) -> tuple[list[str], NDArray[np.int32]]:
        """The distinct shapes in order of appearance, and each cell's position among them."""
        numbering: dict[str, int] = defaultdict(count().__next__)
        parts: list[Any] = [np.empty(0, np.int32)]
        for chunk in self.chunks:
            numbers = np.fromiter(map(numbering.__getitem__, shapes_of(chunk)), np.int32)
            parts.append(np.broadcast_to(numbers, chunk.count("\n") + 1))
        return list(numbering), np.concatenate(parts)

    def has_shape(self, shape_numbers: Iterable[int]) -> Mask:
        """Which cells have one of these shapes."""
        shapes, numbers = self.shapes
        is_wanted = np.zeros(len(shapes), bool)
        is_wanted[list(shape_numbers)] = True
        return is_wanted[numbers]

    def first_of_shape(self, shape_number: int) -> int:
        """The position of the first cell of a shape."""
        return int((self.shapes[1] == shape_number).argmax())

    @cached_property
    def kind(self) -> Kind:
        """What most of its first filled cells hold; "missing" if none is filled."""
        seen: Counter[Kind] = Counter()
        for chunk in self.chunks:
            for shape, cells in Counter(shape_of(chunk).split("\n")).items():
                if (kind := kind_of(shape)) not in ("blank", "missing"):
                    seen[kind] += cells
            if seen.total() >= _CELLS_THAT_DECIDE_KIND:
                break
        kinds: tuple[Kind, ...] = ("date", "number", "text")
        kind = max(kinds, key=seen.__getitem__) if seen else "missing"
        return "number" if kind == "text" and self.has_units else kind

    @property
    def is_constant(self) -> bool:
        """Whether all its cells are the same."""
        first = self.chunks[0].partition("\n")[0] + "\n"
        return all(chunk + "\n" == first * (chunk.count("\n") + 1) for chunk in self.chunks)

    @cached_property
    def has_units(self) -> bool:
        """Whether it measures in cells such as 12 ms. A few that recur, like 4 GB, are labels."""
        cells = self.chunks[0].split("\n", _CELLS_THAT_DECIDE_KIND)[:_CELLS_THAT_DECIDE_KIND]
        texts = [cell for cell in cells if kind_of(cell) == "text"]
        measures = [cell for cell in texts if split_suffix(shape_of(cell))]
        is_varied = len(set(measures)) > min(len(measures) / 2, _MOST_SIZES_AS_LABELS)
        return is_varied and len(measures) >= 0.9 * len(texts)


@dataclass
class Table:
    """Columns of equal length, the line that each row came from, and the report so far."""

    columns: list[Column]
    lines: Integers
    report: Report
    #: The names were made from series keys, so a part of one is enough to choose it.
    is_keyed: bool = False
    #: The column that names each row's series, where the format leaves no doubt.
    series_key: Column | None = None
    #: The decimal marks that its columns leave no doubt about, once they were needed.
    decimals: list[Decimal] | None = None

    def where(self, position: int) -> str:
        """Names the row at a 0-based position, for a message."""
        return f"{line_word(self.report.format)} {self.lines[position]}"

    def about(self, column: Column, position: int) -> str:
        """The start of a message about one cell."""
        line = (self.lines if column.lines is None else column.lines)[position]
        word = line_word(self.report.format)
        return f"{word} {line}: {column.name[:120]} is {column.quote(position)}"

    def refusal(self, column: Column, position: int, remedy: str) -> InputError:
        """The error for a cell that cannot be read."""
        return InputError(f"{self.about(column, position)}, {remedy}.")


def join_cells(cells: Sequence[str]) -> str:
    """Cells as one chunk of a column."""
    chunk = "\n".join(cells)
    if chunk.count("\n") >= len(cells):
        chunk = "\n".join(cell.replace("\n", " ") for cell in cells)
    return narrowed(chunk)


def listed(names: Iterable[str], most: int = 20) -> str:
    """Names in quotes, for a message."""
    names = list(names)
    shown = ", ".join(repr(name if len(name) <= 120 else name[:119] + "…") for name in names[:most])
    return shown + (f" and {len(names) - most:,} more" if len(names) > most else "")
