"""A batch of observations on its way to a monitor."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from math import isnan
from typing import Any

import numpy as np

import breakline
from app.tables.times import Form, Times, Where, parse_times, row_number
from breakline.arrays import Floats
from breakline.errors import InputError
from breakline.monitoring.results import MonitorResult

_ROW_PREFIX = re.compile(r"^Row (\d+)")


@dataclass(slots=True)
class Rows:
    """`y` (n,) and each column of `x` (n,), NaN where a value is missing."""

    y: Floats
    x: Mapping[str, Floats] = field(default_factory=dict)
    times: Times | None = None
    where: Where = row_number

    def __len__(self) -> int:
        return len(self.y)

    def take(self, chosen: Any) -> "Rows":
        """The rows at these 0-based positions. Errors still name them as the sender did."""
        return Rows(
            self.y[chosen],
            {name: column[chosen] for name, column in self.x.items()},
            self.times and self.times.take(chosen),
            lambda row: self.where(int(chosen[row])),
        )

    def table(self) -> Floats:
        """(n, 1 + p): y, then the regressors."""
        return np.column_stack([self.y, *self.x.values()])

    def complete(self) -> "Rows":
        """The rows that miss no value."""
        if len(self.y) == 1 and not self.x:
            return self.take([]) if isnan(self.y[0]) else self
        missing = np.isnan(self.y)
        for column in self.x.values():
            missing |= np.isnan(column)
        return self.take(np.flatnonzero(~missing)) if missing.any() else self

    def fitted_to(self, regressors: Sequence[str], form: Form | None) -> "Rows":
        """These rows with a stream's regressors in its order, and times read in its form."""
        rows = self
        if tuple(self.x) != regressors:
            rows = replace(rows, x=self._regressors(regressors))
        # Whether 1871 is a year or a counter's value depends on the times before it.
        if self.times and (form, self.times.form) in (("year", "count"), ("count", "year")):
            times = parse_times(self.times.labels(), like=form, where=self.where)
            rows = replace(rows, times=times)
        return rows

    def feed(self, monitor: "breakline.Monitor") -> MonitorResult:
        """Updates the monitor with all of the rows or, on an error, none."""
        try:
            return monitor.update_many(self.y, self.x or None)
        except InputError as error:
            raise renamed(error, self.where) from None

    def _regressors(self, expected: Sequence[str]) -> dict[str, Floats]:
        if not len(self):
            return dict.fromkeys(expected, self.y)
        if unknown := [name for name in self.x if name not in expected]:
            known = f"are {', '.join(expected)}" if expected else "are none"
            raise InputError(
                f"{self.where(0)}: x has {unknown[0][:40]!r}, but the monitor's regressors "
                f"{known}. Leave it out, or name it in `regressors`."
            )
        if absent := [name for name in expected if name not in self.x]:
            raise InputError(
                f"{self.where(0)}: x lacks the regressor {absent[0]!r}. Give its value, or null "
                "to skip the row."
            )
        return {name: self.x[name] for name in expected}


def renamed(error: InputError, where: Where) -> InputError:
    """The library's error about a row of an array, about the row that the sender knows."""
    return InputError(_ROW_PREFIX.sub(lambda row: where(int(row[1]) - 1), str(error)))
