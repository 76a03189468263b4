"""Tells where a file's first table ends and another begins."""

import re
from collections.abc import Sequence
from itertools import pairwise

from app.tables.layout.comments import is_comment
from app.tables.layout.header import Row
from app.tables.values.cells import is_datum, kind_of, shape_of

# Fewer rows of numbers above a header are a summary or notes, and not the table.
_FEWEST_ROWS = 8
_YEAR = re.compile(r"(1[6-9]|20)\d\d")


def start_of_next_table(between: Sequence[Row], above: Sequence[Row]) -> int | None:
    """Where a new table begins among the rows `between` two rows of data, if one does.

    It takes a gap, and then a header or a title that is not among those `above` the first table.
    Those come again on each page of one table.
    """
    is_gap = [not "".join(row).strip() or is_comment(row[0]) for row in between]
    if True not in is_gap:
        return None
    after = [i for i in range(is_gap.index(True), len(between)) if not is_gap[i]]
    if not after or not _is_header(between[after[-1]]):
        return None
    known = [_words(row) for row in above]
    return after[0] if any(_words(between[i]) not in known for i in after) else None


def starts_over(first: Row, row: Row, anchor: int) -> bool:
    """Whether a row has the first row's date or year again, with other values."""
    if min(len(first), len(row)) <= anchor or list(first) == list(row):
        return False
    time = first[anchor].strip()
    return time == row[anchor].strip() and (kind_of(time) == "date" or bool(_YEAR.fullmatch(time)))


def start_of_new_comments(between: Sequence[Row], above: Sequence[Row]) -> int | None:
    """The first comment that is not among those above the table. It may be all of a new title."""
    return next(
        (i for i, row in enumerate(between) if row and is_comment(row[0]) and row not in above),
        None,
    )


def end_of_first_table(head: Sequence[Row]) -> int:
    """How many of a file's first rows to judge its layout by, so that no other table sways it."""
    dense = [
        i
        for i, row in enumerate(head)
        if any(map(is_datum, row)) and not is_comment(row[0]) and not _is_header(row)
    ]
    run = 1
    for previous, following in pairwise(dense):
        is_begun = run >= _FEWEST_ROWS and is_datum(head[previous][0])
        between = head[previous + 1 : following]
        if is_begun and start_of_next_table(between, head[:previous]) is not None:
            return previous + 1
        run = run + 1 if following == previous + 1 else 1
    return len(head)


def another_table(word: str, line: int) -> str:
    """The note for a file that goes on after its first table."""
    return (
        f"Read only the first table: another begins at {word.lower()} {line}. To read that one, "
        "put it in a file of its own."
    )


def _is_header(row: Row) -> bool:
    kinds = [kind_of(cell) for cell in row]
    is_worded = "text" in kinds[1:] and "number" not in kinds and "date" not in kinds
    return is_worded and "0" not in shape_of(row[0])


def _words(row: Row) -> list[str]:
    return " ".join(row).split()
