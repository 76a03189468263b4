"""Conditions that pick streams by their words and labels."""

from collections.abc import Iterable

from sqlalchemy import ColumnElement, Text, cast, or_

from app.streams.models import streams

_TEXTS = (streams.c.name, streams.c.description, cast(streams.c.labels, Text))


def matches(text: str, is_sqlite: bool) -> ColumnElement[bool]:
    """Whether a stream's name, description or labels hold the text, in any letter case.

    The pattern spells out each letter's cases, because SQLite folds only those of ASCII, and what
    PostgreSQL folds depends on its locale.
    """
    cases = [{case for case in (c, c.lower(), c.upper()) if len(case) == 1} for c in text]
    if is_sqlite:
        pattern = "".join("^" if each == {"^"} else f"[{''.join(each)}]" for each in cases)
        return or_(*(column.bool_op("GLOB")(f"*{pattern}*") for column in _TEXTS))
    pattern = "".join(f"(?:{'|'.join(map(_escaped, each))})" for each in cases)
    return or_(*(column.regexp_match(pattern) for column in _TEXTS))


def has_labels(pairs: Iterable[str]) -> list[ColumnElement[bool]]:
    """One condition for each `key=value`."""
    split = (pair.partition("=") for pair in pairs)
    return [streams.c.labels[key].as_string() == value for key, _, value in split]


def _escaped(character: str) -> str:
    return character if character.isalnum() or not character.isascii() else f"\\{character}"
