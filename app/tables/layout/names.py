"""What a column's name says about it, and finding the column that a user named."""

import re
import unicodedata
from collections.abc import Sequence

from app.tables.model import ChoiceError
from app.tables.table import Column, Table, listed

# Best first.
TIME_NAMES = (
    *("time", "date", "timestamp", "datetime", "date time", "observation date", "time period"),
    *("period", "ts", "ds", "dt", "epoch", "unix time", "day", "week", "month", "quarter", "year"),
    *("dates", "datum", "zeit", "zeitraum", "monat", "quartal", "jahr", "fecha", "année", "t"),
)
VALUE_NAMES = ("y", "obs value", "value", "values", "wert", "valeur", "valor")
_ROW_NUMBER_NAMES = (
    "index",
    "id",
    "row",
    "rownames",
    "obs",
    "no",
    "unnamed 0",
    "index level 0",
    "",
)
_YEAR_NAMES = ("year", "yr", "yyyy", "yy", "jahr", "année", "annee", "año", "ano")
_ID_WORDS = ("id", "ids", "uuid", "code", "zip", "fips")


def plain_name(name: str) -> str:
    """A name without its letter case and punctuation."""
    return " ".join(re.findall(r"[^\W_]+", unicodedata.normalize("NFKC", name).casefold()))


def is_time_name(name: str) -> bool:
    """Whether a name such as "DATE", "Time (UTC)" or "timestamp_ms" announces times."""
    return re.sub(r" (utc|gmt|s|ms|us|ns)$", "", plain_name(name)) in TIME_NAMES


def is_year_name(name: str) -> bool:
    """Whether a name such as "YR" announces years."""
    return plain_name(name) in _YEAR_NAMES


def is_id_name(name: str) -> bool:
    """Whether a name such as "store_id" or "stationId" announces numbers that only identify."""
    words = plain_name(re.sub(r"(?<=[a-z])I[Dd]$", " id", name)).split()
    # In "lines of code" the last word is what is counted.
    return words in (["site", "no"], ["station", "no"]) or (
        0 < len(words) <= 2 and words[-1] in _ID_WORDS
    )


def is_row_number_name(name: str) -> bool:
    """Whether a name such as "index" announces the rows' own numbers."""
    return plain_name(name) in _ROW_NUMBER_NAMES


def find_column(table: Table, name: str, option: str) -> Column:
    """The column that `option` names, whatever its letter case, or a message that lists them."""
    found = matching(table, name)
    if len(found) == 1:
        return found[0]
    problem = "Several columns match" if found else "The file has no column"
    raise choice_among(f"{problem} {name[:60]!r}.", option, found or table.columns)


def find_columns(table: Table, names: Sequence[str]) -> dict[str, Column]:
    """The columns that `x` names, by the name given. A name may be a list with commas."""
    listed_names = [
        part
        for name in dict.fromkeys(names)
        for part in ([name] if matching(table, name) else map(str.strip, name.split(",")))
    ]
    return {name: find_column(table, name, "x") for name in dict.fromkeys(listed_names)}


def matching(table: Table, name: str) -> list[Column]:
    """The columns that match a name most closely."""
    if exact := [column for column in table.columns if column.name == name]:
        return exact
    wanted = plain_name(name)
    names = [(column, plain_name(column.name)) for column in table.columns]
    if not wanted:
        return []
    return (
        [column for column, plain in names if plain == wanted]
        or [column for column in table.columns if wanted in map(plain_name, column.captions)]
        or [column for column, plain in names if table.is_keyed and f" {wanted} " in f" {plain} "]
        or [c for c, plain in names if table.is_keyed and {*wanted.split()} <= {*plain.split()}]
    )


def choice_among(problem: str, option: str, columns: Sequence[Column]) -> ChoiceError:
    """The error that asks for one of these columns."""
    names = [column.name for column in columns]
    message = f"{problem} Choose with `{option}`: {listed(names)}."
    if not any(column.is_named for column in columns):
        message += f" They begin with {', '.join(column.quote(0) for column in columns[:20])}."
    return ChoiceError(message, option, names)
