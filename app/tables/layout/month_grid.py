"""Turns a grid with a row for each year, and a column for each month or quarter, into a series."""

import re
from typing import NamedTuple

import numpy as np

from app.tables.layout.names import is_year_name, matching, plain_name
from app.tables.limits import MAX_SHEET_CELLS, check_shape
from app.tables.model import ReadOptions
from app.tables.table import Column, Table
from app.tables.values.date_spellings import month_number

_YEAR = re.compile(r"\s*(1[6-9]|2[01])\d\d\s*")
_QUARTER = re.compile(r"(?:q|qtr|quarter) ?([1-4])")


class _Year(NamedTuple):
    year: str
    #: Empty unless the grid stacks several series.
    series: str
    line: int
    cells: tuple[str, ...]


def unfold_months(table: Table, options: ReadOptions) -> Table:
    """The grid as one series; the table as given if it is no grid, or `y` names a column of it."""
    periods = _periods(table.columns)
    if not periods or any(matching(table, name) for name in options.value_names):
        return table
    named = [column for column in table.columns if is_year_name(column.name)]
    years = (named or table.columns)[0].cells()
    labels = [
        column
        for column in table.columns
        if column.kind == "text" and column not in periods.values()
    ]
    series = labels[0].cells() if labels and len(set(years)) < len(years) else [""] * len(years)
    cells_by_row = zip(*(column.cells() for column in periods.values()), strict=True)
    rows = [
        _Year(year.strip().removesuffix(".0"), name, line, cells)
        for year, name, line, cells in zip(
            years, series, table.lines.tolist(), cells_by_row, strict=True
        )
        if "".join(cells).strip()
    ]
    is_yearly = all(_YEAR.fullmatch(row.year) for row in rows)
    if not rows or not is_yearly or len({(row.year, row.series) for row in rows}) < len(rows):
        return table
    check_shape(len(rows) * len(periods), 2, MAX_SHEET_CELLS)
    unit = "month" if len(periods) == 12 else "quarter"
    table.report.note(
        f"Read each row as a year and its {len(periods)} columns as {unit}s. For one column "
        "alone, name it with `y`."
    )
    columns = [
        Column.of(unit, [row.year + period for row in rows for period in periods]),
        Column.of("value", [cell for row in rows for cell in row.cells]),
    ]
    unfolded = Table(columns, np.repeat([row.line for row in rows], len(periods)), table.report)
    if any(series):
        unfolded.series_key = Column.of(
            labels[0].name, [row.series for row in rows for _ in periods]
        )
        columns.append(unfolded.series_key)
    return unfolded


def _periods(columns: list[Column]) -> dict[str, Column]:
    """All the months or quarters of a year, in order, by what follows the year in their label."""
    if len(columns) == 13 and not any(column.is_named for column in columns):
        return {f"-{month:02d}": column for month, column in enumerate(columns[1:], start=1)}
    names = {plain_name(column.name): column for column in columns}
    months = {f"-{month:02d}": c for name, c in names.items() if (month := month_number(name))}
    quarters = {
        f"Q{found[1]}": c for name, c in names.items() if (found := _QUARTER.fullmatch(name))
    }
    complete = months if len(months) == 12 else quarters if len(quarters) == 4 else {}
    return dict(sorted(complete.items()))
