"""A column of text as numbers. The decimal mark is decided from the whole column."""

import re

import numpy as np
import orjson

from app.tables.model import ChoiceError
from app.tables.table import Column, Table
from app.tables.values.cells import kind_of
from app.tables.values.number_spellings import (
    TO_PLAIN,
    Decimal,
    NumberSpelling,
    is_missing,
    number_spelling,
)
from app.tables.values.units import Unit, split_suffix, units_of
from breakline.arrays import LARGEST_VALUE, Floats

_TRUTHS = {"true": "1", "false": "0"}
_PLAIN_CHARACTERS = frozenset("0.eE+-")
# No one writes 0,125 for a hundred and twenty-five.
_LEADING_ZERO = re.compile(r"^[^\d\n]*0([.,])\d", re.MULTILINE)


def read_numbers(table: Table, column: Column, decimal: Decimal | None = None) -> Floats:
    """The column's values, NaN where missing. Anything else is refused with its line."""
    suffixes = {
        number: found[1]
        for number, shape in enumerate(column.shapes[0])
        if kind_of(shape) == "text" and (found := split_suffix(shape))
    }
    if suffixes:
        values = _read_with_units(table, column, suffixes, decimal)
    else:
        values = _read_plain(table, column, decimal)
    too_large = np.abs(values) > LARGEST_VALUE
    if too_large.any():
        remedy = f"but values may be at most {LARGEST_VALUE:g} in size. Correct or remove the row"
        raise table.refusal(column, int(too_large.argmax()), remedy)
    return values


def _read_plain(table: Table, column: Column, decimal: Decimal | None) -> Floats:
    spellings: dict[int, NumberSpelling] = {}
    words: dict[str, str] = {}
    shapes = column.shapes[0]
    for number, shape in enumerate(shapes):
        if is_missing(shape) or shape.strip().lower() in _TRUTHS:
            words[shape] = _TRUTHS.get(shape.strip().lower(), "null")
        elif kind_of(shape) == "number" and (spelling := number_spelling(shape)):
            spellings[number] = spelling
        else:
            remedy = "which is not a usable number. Correct it, or skip such cells with `missing`"
            if shape in ("[…]", "{…}"):
                remedy = "a list or record and not a number. Choose another column with `y`"
            raise table.refusal(column, column.first_of_shape(number), remedy)
    decimal = decimal or _choose_decimal(table, column, spellings)
    _check_spellings(table, column, spellings, decimal)

    is_plain = decimal == "point" and all(set(shapes[n]) <= _PLAIN_CHARACTERS for n in spellings)
    to_plain = None if is_plain else TO_PLAIN[decimal]
    if to_plain:
        words = {word.translate(to_plain): value for word, value in words.items()}
    chunks = (chunk.translate(to_plain) if to_plain else chunk for chunk in column.chunks)
    return np.concatenate([_floats(chunk, words) for chunk in chunks])


def _read_with_units(
    table: Table, column: Column, suffixes: dict[int, str], decimal: Decimal | None
) -> Floats:
    """A column in which the shapes of these numbers end in a unit, converted to its base."""
    by_suffix = units_of(set(suffixes.values()))
    shapes, shape_numbers = column.shapes
    units = [by_suffix.get(suffixes.get(n, ""), Unit("")) for n in range(len(shapes))]
    cuts = [-len(suffixes.get(n, "")) or None for n in range(len(shapes))]
    cells = zip(column.cells(), shape_numbers.tolist(), strict=True)
    bare = Column.of(column.name, [cell[: cuts[number]] for cell, number in cells])
    bare.lines = column.lines
    values = _read_plain(table, bare, decimal)
    base = by_suffix[next(iter(suffixes.values()))].base
    # Zero needs no unit, and dashboards often give it none.
    is_foreign = np.array([unit.base != base for unit in units])[shape_numbers] & (abs(values) > 0)
    if is_foreign.any():
        position, other = int(is_foreign.argmax()), column.first_of_shape(min(suffixes))
        if 2 * is_foreign.sum() > np.count_nonzero(abs(values) > 0):
            position, other = other, position
        remedy = f"but other cells, such as {column.quote(other)}, differ in unit. Write all alike"
        raise table.refusal(column, position, remedy)
    for unit in set(by_suffix.values()):
        rows = column.has_shape(number for number in suffixes if units[number] == unit)
        texts = (f"{value:.14e}".partition("e") for value in values[rows].tolist())
        shifted = [float(f"{digits}e{int(power) + unit.exponent}") for digits, _, power in texts]
        values[rows] = np.multiply(shifted, unit.factor)
    first = column.first_of_shape(min(suffixes))
    table.report.note(
        f"Converted {column.name[:120]} to {base or 'plain numbers'}: {column.quote(first)} is "
        f"{values[first]:.15g}."
    )
    return values


def _floats(chunk: str, words: dict[str, str]) -> Floats:
    """Lines that are each a plain number or one of `words`."""
    if words:
        cells = chunk.split("\n")
        chunk = "\n".join(map(words.get, cells, cells))
    try:
        # As exact as `float`, and several times as fast, but strict about +1, .5 and 007.
        numbers = orjson.loads("[" + chunk.replace("\n", ",") + "]")
    except orjson.JSONDecodeError:
        numbers = list(map(float, chunk.replace("null", "nan").split("\n")))
    return np.array(numbers, dtype=np.float64)


def _choose_decimal(table: Table, column: Column, spellings: dict[int, NumberSpelling]) -> Decimal:
    if own := _evident_decimal(column):
        return own
    ambiguous = [number for number, spelling in spellings.items() if spelling.is_ambiguous]
    if not ambiguous:
        return "point"
    marks = {"," if "," in column.shapes[0][number] else "." for number in ambiguous}
    separator = table.report.separator
    if marks == {"."} and separator in (",", None):
        return "point"
    if table.decimals is None:
        others = {_evident_decimal(other) for other in table.columns if other.kind == "number"}
        table.decimals = [decimal for decimal in others if decimal]
    decimal: Decimal
    if len(marks) == 1 and len(table.decimals) == 1:
        decimal = table.decimals[0]
    elif marks == {","} and separator in (",", ";"):
        # A spreadsheet separates with semicolons just where the comma is its decimal mark.
        decimal = "comma" if separator == ";" else "point"
    elif marks == {"."} and separator != ";" and len(ambiguous) == len(spellings):
        decimal = "point"
    else:
        position = column.first_of_shape(ambiguous[0])
        raise ChoiceError(
            f"{table.about(column, position)}, and nothing in "
            "the file says whether that mark sets off decimals or thousands. Set `decimal` to "
            "point or comma.",
            "decimal",
            ["point", "comma"],
        )
    table.report.note(
        f"Read numbers such as 1{marks.pop()}234 with a decimal {decimal}; `decimal` changes that."
    )
    return decimal


def _evident_decimal(column: Column) -> Decimal | None:
    """The mark that most of the cells which can be read in only one way have."""
    shapes, shape_numbers = column.shapes
    votes: dict[Decimal, int] = {"point": 0, "comma": 0}
    has_ambiguous = False
    for shape, cells in zip(shapes, np.bincount(shape_numbers).tolist(), strict=True):
        if kind_of(shape) == "number" and (spelling := number_spelling(shape)):
            has_ambiguous |= spelling.is_ambiguous
            if len(spelling.decimals) == 1:
                votes[next(iter(spelling.decimals))] += cells
    if any(votes.values()):
        return max(votes, key=votes.__getitem__)
    for chunk in column.chunks if has_ambiguous else ():
        if match := _LEADING_ZERO.search(chunk):
            return "point" if match[1] == "." else "comma"
    return None


def _check_spellings(
    table: Table, column: Column, spellings: dict[int, NumberSpelling], decimal: Decimal
) -> None:
    is_percent = any(spelling.is_percent for spelling in spellings.values())
    for number, spelling in spellings.items():
        if decimal not in spelling.decimals:
            remedy = f"but the column is read with a decimal {decimal}. Correct it, or `decimal`"
            raise table.refusal(column, column.first_of_shape(number), remedy)
        if is_percent and not spelling.is_percent:
            remedy = "but other cells of the column are percentages. Write them all alike"
            raise table.refusal(column, column.first_of_shape(number), remedy)
    if is_percent:
        table.report.note("Read percentages as fractions, as a spreadsheet does: 5% is 0.05.")
