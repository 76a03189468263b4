"""What the reader is asked, and what it answers."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

from app.tables.limits import MAX_ROWS
from app.tables.times import Times
from breakline.arrays import Floats, Integers
from breakline.errors import InputError
from breakline.results import to_plain

OnLate = Literal["error", "skip", "revise"]
Aggregate = Literal["median", "mean", "min", "max", "sum"]
Frequency = Literal["year", "quarter", "month"]

#: The value of `time` that reads rows in the file's order, without times.
NO_TIME = "none"


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """Choices that override, or settle, what the reader finds."""

    y: str | None = None
    x: Sequence[str] = ()
    time: str | None = None
    date_format: str | None = None
    timezone: str | None = None
    decimal: Literal["point", "comma"] | None = None
    encoding: str | None = None
    sheet: str | None = None
    #: The unit of maturities that are headed by a bare number.
    maturity_unit: Literal["months", "years"] | None = None
    #: For a time that the file repeats with other values: skip keeps the first, revise the last.
    on_late: OnLate = "error"
    #: Cells that stand for a missing value, beyond the usual ones.
    missing: Sequence[str] = ()
    #: How the rows of one time become one.
    aggregate: Aggregate | None = None
    #: Which periods to read from a file that mixes them.
    frequency: Frequency | None = None
    #: The most lines or records. Set by the caller, not by a user.
    max_rows: int = MAX_ROWS

    @property
    def value_names(self) -> set[str]:
        """Every name that `y` and `x` may stand for."""
        parts = (part.strip() for name in self.x for part in name.split(","))
        return {name for name in (self.y, *self.x, *parts) if name}


class ChoiceError(InputError):
    """The file can be read in more than one way, and `option` settles which."""

    def __init__(self, message: str, option: str, candidates: Sequence[str]) -> None:
        super().__init__(message)
        self.option = option
        self.candidates = tuple(candidates)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (str(self), self.option, self.candidates)


class NoRowsError(InputError):
    """The file, or the columns chosen from it, hold nothing to read."""

    def __init__(self, reason: str = "the file has no rows of dates or numbers") -> None:
        super().__init__(reason)

    def __str__(self) -> str:
        return f"No rows of data: {self.args[0]}."


@dataclass(kw_only=True)
class Report:
    """What the reader chose, skipped and reordered. Lines are 1-based, as an editor shows them."""

    format: str
    encoding: str | None = None
    separator: str | None = None
    sheet: str | None = None
    header_line: int | None = None
    time: str | None = None
    values: tuple[str, ...] = ()
    regressors: tuple[str, ...] = ()
    ignored: tuple[str, ...] = ()
    #: Rows used.
    rows: int = 0
    #: Rows left out for a missing value, and the first few of their lines.
    skipped: int = 0
    skipped_lines: tuple[int, ...] = ()
    #: Rows left out because they repeat another row's time and values.
    duplicates: int = 0
    #: Rows left out under `on_late` because they repeat a time with other values.
    conflicts: int = 0
    order: Literal["kept", "reversed", "sorted"] = "kept"
    notes: list[str] = field(default_factory=list)

    def note(self, sentence: str) -> None:
        """Adds a remark, once."""
        if sentence not in self.notes:
            self.notes.append(sentence)

    def to_dict(self) -> dict[str, Any]:
        """The report as JSON-ready values."""
        return to_plain(self)


@dataclass(frozen=True, kw_only=True)
class _Rows:
    times: Times | None
    #: The line of the file that each row came from.
    lines: Integers
    report: Report

    def where(self, position: int) -> str:
        """Names the row at a 0-based position, for a message."""
        return f"{line_word(self.report.format)} {self.lines[position]}"

    def when(self, index: int) -> str:
        """The time of a 1-based index, or the index where there are no times."""
        return self.times.label(index - 1) if self.times else f"observation {index}"


@dataclass(frozen=True, kw_only=True)
class Series(_Rows):
    """Complete rows, oldest first: `y` (n,) and each regressor in `x` (n,)."""

    y: Floats
    x: Mapping[str, Floats]


@dataclass(frozen=True, kw_only=True)
class Panel(_Rows):
    """Curves, oldest first: rising `maturities` (m,) in months, `yields` (n, m) with NaN gaps."""

    maturities: Floats
    yields: Floats


def line_word(file_format: str) -> str:
    """What a position in a file of this format is called."""
    return "Line" if file_format in ("csv", "jsonl") else "Row"
