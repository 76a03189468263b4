"""The ways in which people write a number, or the lack of one."""

import re
from dataclasses import dataclass
from typing import Literal

from breakline.arrays import MISSING_MARKERS

Decimal = Literal["point", "comma"]

_MISSING = MISSING_MARKERS | {
    *("-", "--", "–", "—", "..", "...", "…", ":", "n.a.", "n.d.", "nc", "nat", "-nan", "\\n"),
    *("undefined", "#n/a n/a", "#na", "#nv", "#div/0!", "#value!", "#ref!", "#num!", "#name?"),
    *("#null!", "#wert!", "unavailable", "unknown", "n.v.", "---"),
}
_SPACES = " \t\u00a0\u2009\u202f"
_APOSTROPHES = "'’"
_CURRENCIES = "$€£¥₹"
_MINUSES = "−–"


def _pattern(mark: str, group: str) -> re.Pattern[str]:
    grouped = rf"0{{1,3}}(?P<group>[{group}{_SPACES}{_APOSTROPHES}])(?:0{{2,3}}(?P=group))*000"
    digits = rf"(?:(?:{grouped}|0+)(?:[{mark}]0*)?|[{mark}]0+)"
    money, sign, gap = f"[{_CURRENCIES}]", f"[-+{_MINUSES}]", f"[{_SPACES}]?"
    return re.compile(
        rf"'?(?:(?P<owed>\()(?:{money}{gap})?|{sign}?(?:{money}{gap})?|{money}{gap}{sign})"
        rf"{digits}(?:[eE][-+]?0+|{gap}%|{gap}{money})?(?(owed)\))"
    )


_PATTERNS: dict[Decimal, re.Pattern[str]] = {
    "point": _pattern(".", ","),
    "comma": _pattern(",", "."),
}
_PLAIN = {
    **dict.fromkeys(_SPACES + _APOSTROPHES + _CURRENCIES + ")"),
    **dict.fromkeys(_MINUSES + "(", "-"),
    "%": "e-2",
}
#: For `str.translate`: from a valid spelling to what `float` reads.
TO_PLAIN = {
    "point": str.maketrans({**_PLAIN, ",": None}),
    "comma": str.maketrans({**_PLAIN, ".": None, ",": "."}),
}


@dataclass(frozen=True, slots=True)
class NumberSpelling:
    """How numbers of one shape can be read."""

    #: The decimal marks under which it is a number.
    decimals: frozenset[Decimal]
    #: Whether, like 1,234, it is a different number under each.
    is_ambiguous: bool
    is_percent: bool


def number_spelling(shape: str) -> NumberSpelling | None:
    """How to read a shape as a number; None if it is not one."""
    shape = shape.strip(_SPACES)
    decimals = frozenset(name for name, pattern in _PATTERNS.items() if pattern.fullmatch(shape))
    if not decimals:
        return None
    has_mark = "." in shape or "," in shape
    return NumberSpelling(decimals, len(decimals) == 2 and has_mark, "%" in shape)


def is_missing(shape: str) -> bool:
    """Whether a cell is blank or marks a missing value."""
    return shape.strip().lower() in _MISSING or not shape.strip().strip("*")
