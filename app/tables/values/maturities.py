"""Finds the columns of a yield curve, and their maturities, from the headers or titles."""

import re
from dataclasses import dataclass

from app.tables.layout.names import find_columns, plain_name
from app.tables.model import ChoiceError, ReadOptions
from app.tables.table import Column, Table, listed
from app.tables.values.maturity_names import Maturity, maturity_in
from breakline.errors import InputError

# R puts an X before a header that begins with a digit.
_BARE_NUMBER = re.compile(r"X?(\d{1,4}(?:[.,]\d+)?)")
_ZERO_COUPON_FAMILY = "sveny"
_LONGEST_IN_YEARS = 50
_MONTHS_IN = {"months": 1, "years": 12}


@dataclass(frozen=True)
class Tenor:
    """A column of yields."""

    column: Column
    months: float
    family: str


def choose_tenors(table: Table, time: Column | None, options: ReadOptions) -> list[Tenor]:
    """The columns of one curve, shortest maturity first. `x` lists them; `y` names the curve."""
    columns = list(find_columns(table, options.x).values()) or [
        column
        for column in table.columns
        if column is not time and column.is_named and _holds_yields(column)
    ]
    tenors = _named_tenors(table, columns, options) or _bare_tenors(table, time, columns, options)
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


def _named_tenors(table: Table, columns: list[Column], options: ReadOptions) -> list[Tenor]:
    """From the names if they leave no doubt, else from a row of titles, else from their codes."""
    named = _maturities({column: column.name for column in columns})
    codes = {column: found.in_code for column, found in named.items() if found.in_code}
    if len(codes) == len(named):
        for row in range(max((len(column.captions) for column in columns), default=0)):
            titles = _maturities({c: c.captions[row] for c in columns if row < len(c.captions)})
            titles = {column: found for column, found in titles.items() if not found.in_code}
            if len({found.months for found in titles.values()}) >= min(2, len(columns)):
                first = next(iter(titles))
                table.report.note(
                    f"Read the maturities from titles such as {first.captions[row][:80]!r}."
                )
                return [Tenor(c, found.months, found.family) for c, found in titles.items()]
        if codes:
            return _coded_tenors(table, named, codes, options)
    return [Tenor(column, found.months, found.family) for column, found in named.items()]


def _maturities(texts: dict[Column, str]) -> dict[Column, Maturity]:
    return {
        column: found
        for column, text in texts.items()
        if not _BARE_NUMBER.fullmatch(text) and (found := maturity_in(text))
    }


def _coded_tenors(
    table: Table,
    named: dict[Column, Maturity],
    codes: dict[Column, tuple[str, str]],
    options: ReadOptions,
) -> list[Tenor]:
    """Unknown codes such as US10Y. A letter that all of them end in may be their frequency."""
    shown = listed((column.name for column in codes), 8)
    numbers = {column: float(digits.replace(",", ".")) for column, (digits, _) in codes.items()}
    letters = {letter for _, letter in codes.values()}
    months = {column: found.months for column, found in named.items()}
    if any(re.fullmatch(r"0\d{2,}|\d{4,}", n) and unit[0] == "y" for n, unit in codes.values()):
        raise InputError(
            f"The codes {shown} do not say where their decimal point is. Head each column of "
            "yields with its maturity, such as 3M, 1.5 Month or 10 Yr."
        )
    if letters in ({"d"}, {"w"}, {"m"}) and options.maturity_unit:
        months = {c: n * _MONTHS_IN[options.maturity_unit] for c, n in numbers.items()}
    elif letters in ({"d"}, {"w"}) and max(numbers.values()) <= _LONGEST_IN_YEARS:
        raise ChoiceError(
            f"The last letter of the codes {shown} may be their frequency and not a unit. Set "
            "`maturity_unit` to months or years, or head the columns like 7 days or 2 weeks.",
            "maturity_unit",
            ["months", "years"],
        )
    longest = max(months, key=months.__getitem__)
    table.report.note(
        f"Read the maturities from the ends of codes: {longest.name[:60]} is {months[longest]:g} "
        "months." + " `maturity_unit` changes that." * (letters == {"m"})
    )
    return [Tenor(column, months[column], found.family) for column, found in named.items()]


def _bare_tenors(
    table: Table, time: Column | None, columns: list[Column], options: ReadOptions
) -> list[Tenor]:
    numbers = {
        column: float(match[1].replace(",", "."))
        for column in columns
        if (match := _BARE_NUMBER.fullmatch(column.name))
    }
    if not numbers:
        return []
    # The Bank of England puts "years:" or "months:" before the maturities, above the dates.
    corner = time.name.lower().removesuffix(":") if time else None
    unit = options.maturity_unit or (corner if corner in _MONTHS_IN else None)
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
    return [Tenor(column, number * _MONTHS_IN[unit], "") for column, number in numbers.items()]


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
