"""Picks one frequency from a file that lists years, quarters and months in the same column."""

import re

import numpy as np

from app.tables.model import ChoiceError, Frequency, ReadOptions
from app.tables.table import Column, Mask, Table
from app.tables.values.cells import kind_of
from app.tables.values.date_spellings import date_spelling
from breakline.errors import InputError

_FINEST_FIRST: tuple[Frequency, ...] = ("month", "quarter", "year")
_YEAR = re.compile(r"\s*0000\s*")


def one_frequency(
    table: Table, time: Column, usable: Mask, options: ReadOptions
) -> tuple[Column, Mask | None]:
    """The times of one frequency, and the rows of the others, whose times are now blank.

    Unless `frequency` says which, it is the finest that has usable rows.
    """
    shapes = _shapes_by_frequency(time)
    if options.frequency and not shapes:
        raise InputError(
            "`frequency` picks the years, quarters or months of a file that lists them, and "
            f"{time.name[:60]} does not. Leave it out."
        )
    if len(shapes) < 2 and options.frequency in (None, *shapes):
        return time, None
    rows = {name: time.has_shape(shapes[name]) for name in _FINEST_FIRST if name in shapes}
    offered = [name for name in rows if (rows[name] & usable).any()] or list(rows)
    chosen = options.frequency or offered[0]
    if chosen not in offered:
        raise ChoiceError(
            f"The file has no values by {chosen}. Set `frequency` to {' or '.join(offered)}.",
            "frequency",
            offered,
        )
    if others := [name for name in offered if name != chosen]:
        table.report.note(
            f"The file mixes frequencies. Read the {chosen}s; for the others, set `frequency` to "
            f"{' or '.join(others)}."
        )
    left_out = np.logical_or.reduce([rows[name] for name in rows if name != chosen])
    cells = ["" if is_out else cell for cell, is_out in zip(time.cells(), left_out, strict=True)]
    return Column.of(time.name, cells), left_out


def _shapes_by_frequency(time: Column) -> dict[str, list[int]]:
    """The numbers of the column's shapes; none unless it holds nothing but periods."""
    found: dict[str, list[int]] = {}
    for number, shape in enumerate(time.shapes[0]):
        spelling = date_spelling(shape) if kind_of(shape) == "date" else None
        if _YEAR.fullmatch(shape):
            found.setdefault("year", []).append(number)
        elif spelling and spelling.form in _FINEST_FIRST:
            found.setdefault(spelling.form, []).append(number)
        elif spelling or kind_of(shape) == "number":
            return {}
    return found
