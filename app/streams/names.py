"""What a stream may be called."""

import re
from collections.abc import Iterable
from typing import Annotated

from fastapi import Path

from app.errors import Invalid, NotFound

NAME_PATTERN = r"^[A-Za-z0-9_][A-Za-z0-9_.:-]{0,199}$"
_RULE = "1 to 200 letters, digits and `_ . : -`, starting with a letter, a digit or `_`"
_NAME = re.compile(NAME_PATTERN)

Name = Annotated[str, Path(pattern=NAME_PATTERN, description=f"{_RULE}.")]


def checked_name(name: object, where: str = "") -> str:
    if not (isinstance(name, str) and _NAME.fullmatch(name)):
        raise Invalid(f"{where}{str(name)[:40]!r} is not a stream's name; use {_RULE}.")
    return name


def are_names(names: Iterable[str]) -> bool:
    return all(map(_NAME.fullmatch, names))


def no_such_stream(name: str) -> NotFound:
    return NotFound(f"There is no stream {name!r}; create it with PUT /v1/streams/{name}.")
