"""Conditions that pick streams by their words and labels."""

import re
from collections.abc import Iterable
from contextlib import suppress

import orjson
from sqlalchemy import ColumnElement, Text, and_, cast, func, or_, true

from app.errors import Invalid
from app.streams.models import streams
from app.streams.titles import METRIC

_MOST_TERMS = 130
_TEXTS = (streams.c.name, streams.c.description, cast(streams.c.labels, Text))
_QUOTED = r'"(?:[^"\\]|\\.)*"'
# A label as `key="value"`, `key=value` or `key: value`; a metric before its labels; or a word.
_TERM = re.compile(
    rf"""
    (?P<key>[^\W\d][\w./-]*)(?P<sign>=|:\ +)(?P<value>{_QUOTED}|[^\s,}}"]+)
    |(?P<metric>[\w.:/-]+)\{{(?=[\w./-]+=")
    |(?P<word>{_QUOTED}|[^\s,{{}}]+)
    """,
    re.VERBOSE,
)
# OpenTelemetry's name for a label that people ask for more briefly.
_ALSO_CALLED = {"service": "service.name"}


def matches(text: str, is_sqlite: bool) -> ColumnElement[bool]:
    """Whether a stream has every label in the text, and holds every word, in any letter case."""
    terms = list(_TERM.finditer(text))
    if len(terms) > _MOST_TERMS:
        raise Invalid(f"search takes at most {_MOST_TERMS} words and labels.")
    if not terms:
        return _holds(text.strip(), is_sqlite) if text.strip() else true()
    # Labels first, since they are the quicker to test and rule out the most.
    terms.sort(key=lambda term: term["word"] is not None)
    return and_(*(_condition(term, is_sqlite) for term in terms))


def has_labels(pairs: Iterable[str]) -> list[ColumnElement[bool]]:
    """One condition for each `key=value`."""
    split = (pair.partition("=") for pair in pairs)
    return [streams.c.labels[key].as_string() == value for key, _, value in split]


def _condition(term: re.Match[str], is_sqlite: bool) -> ColumnElement[bool]:
    if term["word"]:
        return _holds(_unquoted(term["word"]), is_sqlite)
    if term["metric"]:
        return streams.c.labels[METRIC].as_string() == term["metric"]
    key, value = term["key"], _unquoted(term["value"])
    keys = {key, _ALSO_CALLED.get(key, key)}
    held = [func.lower(streams.c.labels[each].as_string(), type_=Text) for each in sorted(keys)]
    wanted = func.lower(value, type_=Text)
    options = [label == wanted for label in held]
    if value == term["value"]:
        # Without quotes it may be part of a longer text.
        options.append(_holds(term[0], is_sqlite))
    if term["sign"] != "=":
        # The dashboard shows a label so, and its value may go on after a space.
        options += [func.substr(label, 1, len(value) + 1) == wanted + " " for label in held]
    return or_(*options)


def _unquoted(text: str) -> str:
    with suppress(orjson.JSONDecodeError):
        if text.startswith('"') and "\0" not in (plain := orjson.loads(text)):
            return plain
    return text


def _holds(text: str, is_sqlite: bool) -> ColumnElement[bool]:
    """Whether a stream's name, description or labels hold the text.

    The pattern spells out each letter's cases, because SQLite folds only those of ASCII, and what
    PostgreSQL folds depends on its locale.
    """
    cases = [{case for case in (c, c.lower(), c.upper()) if len(case) == 1} for c in text]
    if is_sqlite:
        pattern = "".join("^" if each == {"^"} else f"[{''.join(each)}]" for each in cases)
        return or_(*(column.bool_op("GLOB")(f"*{pattern}*") for column in _TEXTS))
    pattern = "".join(f"(?:{'|'.join(map(_escaped, each))})" for each in cases)
    return or_(*(column.regexp_match(pattern) for column in _TEXTS))


def _escaped(character: str) -> str:
    return character if character.isalnum() or not character.isascii() else f"\\{character}"
