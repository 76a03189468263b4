"""Observations on their way to a monitor."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

import breakline
from app.streams.time_forms import NO_TIME, in_form, takes_times
from app.tables.times import Form, Times, Where, row_number
from breakline.arrays import Floats, Integers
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
    #: Whether the times were sent as numbers, which a large counter and an instant both are.
    has_numbers: bool = False

    def __len__(self) -> int:
        return len(self.y)

    @classmethod
    def joined(cls, pieces: Sequence["Rows"], where: Where) -> "Rows":
        """Pieces with the same regressors, one after another."""
        x = {name: np.concatenate([piece.x[name] for piece in pieces]) for name in pieces[0].x}
        rows = cls(np.concatenate([piece.y for piece in pieces]), x, None, where)
        if forms := [piece.times.form for piece in pieces if piece.times]:
            rows.times = Times(np.concatenate([piece.micros() for piece in pieces]), forms[0])
        return rows

    def part(self, start: int, stop: int) -> "Rows":
        return self if stop - start == len(self.y) else self.take(np.arange(start, stop))

    def take(self, chosen: Any) -> "Rows":
        """The rows at these 0-based positions. Errors still name them as the sender did."""
        return Rows(
            self.y[chosen],
            {name: column[chosen] for name, column in self.x.items()},
            self.times and self.times.take(chosen),
            lambda row: self.where(int(chosen[row])),
        )

    def micros(self) -> Integers:
        """The times, with `NO_TIME` for a row that has none."""
        return np.full(len(self.y), NO_TIME) if self.times is None else self.times.micros

    def table(self) -> Floats:
        """(n, 1 + p): y, then the regressors."""
        return np.column_stack([self.y, *self.x.values()])

    def complete(self) -> "Rows":
        """The rows that miss no value."""
        missing = np.isnan(self.y)
        for column in self.x.values():
            missing |= np.isnan(column)
        return self.take(np.flatnonzero(~missing)) if missing.any() else self

    def fitted_to(
        self, regressors: Sequence[str], form: Form | None, is_declared: bool = False
    ) -> "Rows":
        """These rows with a stream's regressors in its order, and times read in its form."""
        rows = self
        if tuple(self.x) != regressors:
            rows = replace(rows, x=self._regressors(regressors))
        if self.times and form and self.times.form != form:
            times = in_form(self.times, form, is_declared, self.has_numbers, self.where)
            rows = replace(rows, times=times)
        return rows

    def feed(self, monitor: "breakline.Monitor") -> MonitorResult:
        """Updates the monitor with all of the rows or, on an error, none."""
        seconds = None
        if self.times and takes_times(monitor, self.times.form):
            seconds = np.where(self.times.micros == NO_TIME, np.nan, self.times.micros / 1e6)
        try:
            return monitor.update_many(self.y, self.x or None, time=seconds)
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


@dataclass(slots=True)
class Samples:
    """Observations without regressors that each name their stream, as plain lists of one length.

    This is the shape for a few rows each to any number of streams. A stream's samples are in order
    of time, and either all have a time or none has.
    """

    names: Sequence[str]
    #: NaN where a value is missing.
    y: Sequence[float]
    #: Microseconds since 1970.
    times: Sequence[int | None]
    form: Form = "instant"
    #: As `Rows.has_numbers`.
    has_numbers: bool = False
    #: A sample is late unless it comes this many microseconds after its stream's last.
    gaps: Sequence[int] | None = None

    def __iter__(self) -> Iterator[tuple[str, float, int | None, int]]:
        gaps = self.gaps or [1] * len(self.names)
        return zip(self.names, self.y, self.times, gaps, strict=True)

    def as_rows(self, chosen: Sequence[int]) -> Rows:
        """The samples at these 0-based positions, which belong to one stream."""
        y, times = np.array([self.y[row] for row in chosen], np.float64), None
        if self.times[chosen[0]] is not None:
            times = Times(np.array([self.times[row] for row in chosen], np.int64), self.form)
        return Rows(y, {}, times, lambda row: row_number(chosen[row]), self.has_numbers)


def renamed(error: InputError, where: Where) -> InputError:
    """The library's error about a row of an array, about the row that the sender knows."""
    return InputError(_ROW_PREFIX.sub(lambda row: where(int(row[1]) - 1), str(error)))
