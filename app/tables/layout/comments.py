"""Comment lines, and the one kind that is a header: the names that NumPy and NOAA put after a #."""

import re
from collections.abc import Collection, Sequence

from app.tables.layout.names import VALUE_NAMES, is_time_name, is_year_name, plain_name

# Not a spreadsheet's #N/A or #REF!.
_COMMENT = re.compile(r'\s*"?(#(?!n/?[av]\b|[\w/]+[!?])|%(\s|%|$)|//)', re.IGNORECASE)
_MARK = re.compile(r"^\s*(#+|%+|//)\s*")


def is_comment(text: str) -> bool:
    """Whether a line, or the first cell of one, begins a comment."""
    return _COMMENT.match(text) is not None


def without_mark(text: str) -> str:
    """A comment's text."""
    return _MARK.sub("", text)


def are_names(cells: Sequence[str], wanted: Collection[str], *, by_spaces: bool) -> bool:
    """Whether a comment with a cell for each column names them, and is not prose that fits."""
    names = [plain_name(cell) for cell in cells]
    if any(is_time_name(n) or is_year_name(n) or n in VALUE_NAMES for n in names):
        return True
    if not {plain_name(name) for name in wanted}.isdisjoint(names):
        return True
    is_prose = any(len(name.split()) > 2 for name in names) or ":" in "".join(cells)
    return not (by_spaces or is_prose)
