"""Finds the columns of a yield curve, and their maturities, from the headers."""

import re
from dataclasses import dataclass

from app.tables.layout.names import find_columns, plain_name
from app.tables.model import ChoiceError, ReadOptions
from app.tables.table import Column, Table, listed
from breakline.errors import InputError
from breakline.yields.maturities import parse_maturity

# R puts an X before a header that begins with a digit.
_BARE_NUMBER = re.compile(r"X?(\d{1,4}(?:[.,]\d+)?)")
_CODE = re.compile(r"[a-z][\w.]*\d[\w.]*")
_TERM = re.compile(r"(?<!\d)(?<!\d[.,])\d+(?:[.,]\d+)?[ _-]?[dwmy][a-z]*")
_MATURITY_IN_NAME = re.compile(r"\d+(?:[ _-]?(?:[dwmy]|(?:day|w|mo|mth|y)[a-z]*)(?![a-z]))?")
_ZERO_COUPON_FAMILY = "sveny"
_LONGEST_IN_YEARS = 50


@dataclass(frozen=True)
class Tenor:
    """A column of yields."""

    column: Column
    months: float
    #: The name without the maturity, which tells one curve from another in the same file.
    family: str


def choose_tenors(table: Table, time: Column | None, options: ReadOptions) -> list[Tenor]:
    """The columns of one curve, shortest maturity first. `x` lists them; `y` names the curve."""
    columns = list(find_columns(table, options.x).values()) or [
        column
        for column in table.columns
        if column is not time and column.is_named and _holds_yields(column)
    ]
    tenors = [tenor for column in columns if (tenor := _tenor(column))]
    tenors = tenors or _bare_tenors(table, columns, options)
    if not tenors or (options.x and len(tenors) < len(columns)):
        found = [tenor.column for tenor in tenors]
        names = [column.name for column in columns or table.columns if column not in found]
        raise InputError(
            f"No maturity can be read from the headers {listed(names, 8)}. Head each column of "
            "yields with one, such as 3M, 1.5 Month or 10 Yr."
        )
    tenors = _one_curve(tenors, options.y)
    return sorted(tenors, key=lambda tenor: tenor.months)


def _holds_yields(column: Column) -> bool:
    # A damaged column under a maturity is refused later, not dropped; flags are not yields.
    is_flags = plain_name(column.name).endswith(("flags", "flag", "status"))
    return column.kind in ("number", "text") and not is_flags


def _tenor(column: Column) -> Tenor | None:
    """From the whole name, else a series code in it, else a term such as "10-year" in it."""
    name = column.name.lower()[:500]
    if _BARE_NUMBER.fullmatch(column.name):
        return None
    for text in (name, *_CODE.findall(name), *_TERM.findall(name)):
        if (months := parse_maturity(text)) is not None:
            return Tenor(column, months, plain_name(_MATURITY_IN_NAME.sub(" ", name)))
    return None


def _bare_tenors(table: Table, columns: list[Column], options: ReadOptions) -> list[Tenor]:
    numbers = {
        column: float(match[1].replace(",", "."))
        for column in columns
        if (match := _BARE_NUMBER.fullmatch(column.name))
    }
    if not numbers:
        return []
    unit = options.maturity_unit
    if unit is None and max(numbers.values()) > _LONGEST_IN_YEARS:
        unit = "years" if 0 < min(numbers.values()) < 1 else "months"
    elif unit is None and any(0 < number < 1 for number in numbers.values()):
        unit = "years"
    elif unit is None:
        raise ChoiceError(
            f"The maturities {listed((column.name for column in numbers), 8)} have no unit. "
            "Set `maturity_unit` to months or years.",
            "maturity_unit",
            ["months", "years"],
        )
    table.report.note(f"Read the maturities in {unit}; `maturity_unit` changes that.")
    months = 12 if unit == "years" else 1
    return [Tenor(column, number * months, "") for column, number in numbers.items()]


def _one_curve(tenors: list[Tenor], wanted: str | None) -> list[Tenor]:
    families = list(dict.fromkeys(tenor.family for tenor in tenors))
    if wanted is None and _ZERO_COUPON_FAMILY in families:
        wanted = _ZERO_COUPON_FAMILY
    if wanted is not None:
        name = plain_name(wanted)
        exact = [tenor for tenor in tenors if tenor.family == name]
        tenors = exact or [tenor for tenor in tenors if f" {name} " in f" {tenor.family} "]
    if tenors and len({tenor.months for tenor in tenors}) == len(tenors):
        return tenors
    problem = "A maturity occurs in several columns." if tenors else f"No curve is {wanted!r:.60}."
    names = [family for family in families if family]
    curves = f"Choose a curve with `y` ({listed(names)}), or list" if names else "List"
    raise ChoiceError(f"{problem} {curves} the columns to use with `x`.", "y", names)
