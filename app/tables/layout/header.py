"""Finds the header and the first row of data among titles, notes and rows of metadata."""

import re
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass

from app.tables.export import unescape
from app.tables.layout.comments import are_names, is_comment
from app.tables.layout.names import VALUE_NAMES, is_time_name, plain_name
from app.tables.model import NoRowsError
from app.tables.values.cells import Kind, is_datum, kind_of, shape_of
from app.tables.values.units import split_suffix

Row = Sequence[str]

#: Rows that are looked at to find the layout.
HEAD_ROWS = 300
_LONGEST_STRAY_RUN = 3
_METADATA_LABELS = ("ticker", "unit", "units", "einheit", "currency", "source")
_MAY_BE_TEXT = re.compile(r"\s*(unknown|unavailable|\*+)\s*", re.IGNORECASE)
_CONTROL = re.compile(r"[\x00-\x1f]")
_BRACKETED = re.compile(r"\(.*\)|\[.*\]|:?-+:?|")


@dataclass(frozen=True)
class Layout:
    """Where the data are. Rows and columns are 0-based positions."""

    header: int | None
    start: int
    #: One a column; empty where the header gives none.
    names: list[str]
    #: The column whose date or number marks a row as data.
    anchor: int
    #: The columns that hold dates or numbers.
    data_columns: list[int]
    has_dates: bool


def find_layout(
    rows: Sequence[Row], wanted: Collection[str] = (), *, by_spaces: bool = False
) -> Layout:
    """The layout of a table that begins with these rows. `wanted` are names that it should have."""
    comments = _comments(rows)
    width = max((len(row) for i, row in enumerate(rows) if i not in comments), default=1)
    lengths = list(map(len, rows))
    rows = [[*row[:width], *[""] * (width - len(row))] for row in rows]
    kinds = _kinds(rows)
    for i, row in enumerate(rows):
        if i in comments:
            is_last = not {i + 1, i + 2} <= comments
            fits = is_last and lengths[i] == width and not any(map(is_datum, row))
            is_note = not (fits and are_names(row, wanted, by_spaces=by_spaces))
        else:
            is_note = by_spaces and lengths[i] == 1 < width and not is_datum(row[0])
        if is_note:
            kinds[i] = ["blank"] * width
    tallies = [Counter(column) for column in zip(*kinds, strict=True)]
    filled = [tally["number"] + tally["date"] + tally["missing"] for tally in tallies]
    if not any(filled):
        raise NoRowsError

    anchor = max(range(width), key=lambda j: tallies[j]["date"])
    has_dates = 2 * tallies[anchor]["date"] >= max(filled)
    if not has_dates:
        anchor = next(j for j in range(width) if filled[j] >= 0.8 * max(filled))
    marks = ("date",) if has_dates else ("number", "date", "missing")
    start = _first_data_row(kinds, [row[anchor] in marks for row in kinds], anchor)
    below = [Counter(column) for column in zip(*kinds[start:], strict=True)]
    data_columns = [
        j
        for j, tally in enumerate(below)
        if j == anchor or tally["number"] + tally["date"] + tally["missing"] > tally["text"]
    ]
    values = [j for j in data_columns if j != anchor] or [anchor]
    headers = [i for i in range(start) if _could_head(kinds[i], values)]
    # Rows that lack only their anchor are data too, as long as a header is left above them.
    while headers and start - 1 > headers[0] and _holds_data(kinds[start - 1], data_columns):
        start -= 1
    headers = [i for i in headers if i < start]
    if not headers:
        return Layout(None, start, [""] * width, anchor, data_columns, has_dates)
    header = _best_header(rows, _nearest_block(kinds, headers), anchor, wanted)
    while start - 1 > header and _is_damaged_data(rows[start - 1], anchor, values):
        start -= 1
    names = _names(rows, header, start, anchor)
    return Layout(header, start, names, anchor, data_columns, has_dates)


def _comments(rows: Sequence[Row]) -> set[int]:
    """The positions of comments. Where rows begin with a label, "#general,5" is not one."""
    with_data = [row for row in rows if any(map(is_datum, row))]
    are_labelled = sum(is_datum(row[0]) for row in with_data) == 0
    return {
        i
        for i, row in enumerate(rows)
        if row and is_comment(row[0]) and not (are_labelled and any(map(is_datum, row)))
    }


def _kinds(rows: Sequence[Row]) -> list[list[Kind]]:
    """Each cell's kind. "3M" is a number among others like it, and text alone above a column."""
    kinds = [[kind_of(cell) for cell in row] for row in rows]
    for row, cells in zip(kinds, rows, strict=True):
        if "number" not in row and "date" not in row:
            # A header may be called unknown, and stars may be a rule under a title.
            pairs = zip(row, cells, strict=True)
            row[:] = ["text" if _MAY_BE_TEXT.fullmatch(cell) else kind for kind, cell in pairs]
    for j in range(len(rows[0])):
        texts = [i for i, row in enumerate(kinds) if row[j] == "text"]
        measures = [i for i in texts if split_suffix(shape_of(rows[i][j][:60]))]
        if len({rows[i][j] for i in measures}) > 1 and 2 * len(measures) > len(texts):
            for i in measures:
                kinds[i][j] = "number"
    return kinds


def _first_data_row(kinds: list[list[Kind]], is_marked: list[bool], anchor: int) -> int:
    """The start of the first run of marked rows that is not a stray date or number in the notes."""
    used = [i for i, row in enumerate(kinds) if set(row) != {"blank"}]
    runs: list[list[int]] = []
    for previous, i in zip([None, *used], used, strict=False):
        if is_marked[i] and previous is not None and is_marked[previous]:
            runs[-1].append(i)
        elif is_marked[i]:
            runs.append([i])
    longest = max(runs, key=len)
    usual = kinds[longest[len(longest) // 2]]
    numeric = [j for j, kind in enumerate(usual) if kind == "number" and j != anchor]
    for run in runs[: runs.index(longest)]:
        after = next(i for i in used if i > run[-1])
        if numeric:
            is_stray = all(kinds[i][j] in ("text", "blank") for i in run for j in numeric)
        else:
            is_stray = after > run[-1] + 1 and kinds[after][anchor] == "text"
        if not is_stray or len(run) > _LONGEST_STRAY_RUN:
            return run[0]
    return longest[0]


def _could_head(row: list[Kind], values: list[int]) -> bool:
    return 2 * sum(row[j] in ("text", "number") for j in values) >= len(values)


def _holds_data(row: list[Kind], data_columns: list[int]) -> bool:
    kinds = {row[j] for j in data_columns}
    return "text" not in kinds and "number" in kinds


def _is_damaged_data(row: Row, anchor: int, values: list[int]) -> bool:
    """Whether a row under the header is a mistyped first row, to be refused, and not metadata."""
    has_digits = "0" in shape_of(row[anchor]) and not _BRACKETED.fullmatch(row[anchor].strip())
    return has_digits and all(kind_of(row[j]) != "text" for j in values if j != anchor)


def _nearest_block(kinds: list[list[Kind]], headers: list[int]) -> list[int]:
    """The possible headers that no empty row separates from the last one."""
    gaps = [i for i in range(headers[-1]) if set(kinds[i]) == {"blank"}]
    return [i for i in headers if not gaps or i > gaps[-1]]


def _best_header(
    rows: Sequence[Row], block: list[int], anchor: int, wanted: Collection[str]
) -> int:
    asked = {plain_name(name) for name in wanted}

    def merit(i: int) -> tuple[int, ...]:
        cells = [cell.strip() for cell in rows[i]]
        names = {plain_name(cell) for cell in cells}
        others = {cell for j, cell in enumerate(cells) if j != anchor and kind_of(cell) == "text"}
        is_units = all(_BRACKETED.fullmatch(cell) for j, cell in enumerate(cells) if j != anchor)
        return (
            len(asked & names),
            not is_comment(cells[0]),
            len(cells) == 1 or not is_units,
            is_time_name(cells[anchor]),
            not names.isdisjoint(VALUE_NAMES),
            not (cells[0].endswith(":") or plain_name(cells[anchor]) in _METADATA_LABELS),
            len(others),
        )

    return max(block, key=merit)


def _names(rows: Sequence[Row], header: int, start: int, anchor: int) -> list[str]:
    names = [unescape(cell.strip(" \ufeff")).strip() for cell in rows[header]]
    names[0] = names[0].removeprefix("# ")
    under = rows[header + 1 : start]
    repeated = {name for name, times in Counter(names).items() if name and times > 1}
    if repeated and under:
        # yfinance: Close, Close over AAPL, MSFT.
        pairs = zip(names, under[0], strict=True)
        names = [f"{name} {cell}".strip() if name in repeated else name for name, cell in pairs]
    for row in under:
        # yfinance again: the dates get their name on a row of its own.
        if is_time_name(row[anchor]) and not is_time_name(names[anchor]):
            names[anchor] = row[anchor].strip()
    return [_CONTROL.sub(" ", name) for name in names]
