"""What a column's name or title says about its maturity, and how surely."""

import re
from dataclasses import dataclass

from app.tables.layout.names import plain_name
from breakline.yields.maturities import parse_maturity

# The Bank of Canada counts hundredths of a year.
_HUNDREDTHS = re.compile(r"zc(\d{3,4})yr")
_CODE = re.compile(r"[a-z][\w.]*\d[\w.]*")
_TERM = re.compile(r"(?<!\d)(?<!\d[.,])(\d+(?:[.,]\d+)?)[ _-]?([dwmy][a-z]*)")
_FOREIGN_UNITS = (
    (re.compile(r"(?<=\d) ?(?:j|jahren?|jahr|ans?|años?)\b"), "y"),
    (re.compile(r"(?<=\d) ?(?:monaten?|monat|mois|meses)\b"), "m"),
)
# "1-3 years" and "over 10 years" are bands, and 1_5Y may be one or a fraction.
_BAND = re.compile(
    r"(?:(?<![a-z\d.])\d{1,2} ?(?:-|–|to|_|p) ?|\b(?:over|under|above|up to) |[<>] ?)$"
)
_MATURITY_IN_NAME = re.compile(r"\d+(?:[ _-]?(?:[dwmy]|(?:day|w|mo|mth|y)[a-z]*)(?![a-z]))?")


@dataclass(frozen=True)
class Maturity:
    """A maturity as a name gives it."""

    months: float
    #: The name without the maturity, which tells one curve from another in the same file.
    family: str
    #: The digits and letter, if they are only the end of an unknown code. The D of FCMYGBAG2D
    #: stands for daily.
    in_code: tuple[str, str] | None = None


def maturity_in(text: str) -> Maturity | None:
    """From the whole name, else a known series code in it, else a term such as "10-year" in it."""
    name = text.strip().lower()[:500]
    for foreign, unit in _FOREIGN_UNITS:
        name = foreign.sub(unit, name)
    family = plain_name(_MATURITY_IN_NAME.sub(" ", name))
    if hundredths := _HUNDREDTHS.fullmatch(name):
        return Maturity(int(hundredths[1]) * 12 / 100, family)
    for part in (name, *_CODE.findall(name)):
        if not part.isdigit() and (months := parse_maturity(part)) is not None:
            return Maturity(months, family)
    terms = [
        (term, months)
        for term in _TERM.finditer(name)
        if (months := parse_maturity(term[0])) is not None
    ]
    if not terms or _BAND.search(name[: terms[0][0].start()]):
        return None
    (first, months), (last, more) = terms[0], terms[-1]
    is_compound = first[2][0] + last[2][0] == "ym" and not name[first.end() : last.start()].strip(
        " -"
    )
    if is_compound and len(terms) == 2 and more < 12:
        months += more
    elif any(each != months and term[2][0] != "d" for term, each in terms):
        return None  # A spread, or a forward rate.
    is_in_code = name[: first.start()][-1:].isalpha()
    return Maturity(months, family, (first[1], first[2]) if is_in_code else None)
