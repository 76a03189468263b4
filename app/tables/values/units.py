"""Numbers with a suffix, such as 3.5K, 120 ms or 4 MiB, as dashboards and finance sites write."""

import re
from collections.abc import Collection
from dataclasses import dataclass
from functools import lru_cache

from app.tables.values.number_spellings import number_spelling


@dataclass(frozen=True, slots=True)
class Unit:
    """One of it is `factor` · 10^`exponent` of `base`. A plain count has no base."""

    base: str
    # Apart from the factor, so that 996 ms is exactly the number that 0.996 is.
    exponent: int = 0
    factor: int = 1


_DECIMAL = {"": 0, "k": 3, "K": 3, "M": 6, "G": 9, "T": 12, "P": 15}
_BINARY = {f"{prefix}i": 1024**power for power, prefix in enumerate("KMGTP", start=1)}
_COUNTS = {"k K": 3, "M Mil mn": 6, "B Bil bn": 9, "T Tri": 12}
_PARTS_OF_SECONDS = {"ns": -9, "us µs μs": -6, "ms": -3}
_SECONDS = {
    "s sec secs second seconds": 1,
    "min mins minute minutes": 60,
    "h hr hrs hour hours": 3600,
    "day days": 86_400,
    "week weeks": 604_800,
}
_SIZES = {"B": "bytes", "B/s": "bytes a second", "b/s": "bits a second", "bps": "bits a second"}
_RATES = ("req/s", "ops/s", "rd/s", "wr/s", "io/s", "c/s", "p/s")
_UNITS = {
    **{p + s: Unit(base, power) for s, base in _SIZES.items() for p, power in _DECIMAL.items()},
    **{p + s: Unit(base, 0, size) for s, base in _SIZES.items() for p, size in _BINARY.items()},
    **{
        f"{p} {rate}".strip(): Unit(rate, power) for rate in _RATES for p, power in _DECIMAL.items()
    },
    **{name: Unit("", power) for names, power in _COUNTS.items() for name in names.split()},
    **{
        s: Unit("seconds", power)
        for names, power in _PARTS_OF_SECONDS.items()
        for s in names.split()
    },
    **{s: Unit("seconds", 0, size) for names, size in _SECONDS.items() for s in names.split()},
    # Alone, bps is more often basis points than bits a second.
    **{name: Unit(name) for name in ("°C", "°F", "bp", "bps")},
}
_SUFFIXED = re.compile(r"(\s*[^a-zA-Z%()]*0)(\s?[a-zA-Zµμ°][a-zA-Z/ ]{0,9})")


@lru_cache(maxsize=4096)
def split_suffix(shape: str) -> tuple[str, str] | None:
    """The number and the suffix of a shape such as "0.00 ms"; None unless the unit is known."""
    match = _SUFFIXED.fullmatch(shape) if len(shape) < 60 else None
    if match and match[2].strip() in _UNITS and number_spelling(match[1]):
        return match[1], match[2]
    return None


def units_of(suffixes: Collection[str]) -> dict[str, Unit]:
    """What each of one column's suffixes stands for.

    B is bytes beside kB or MiB, and billions beside K or M. Alone, a space makes it bytes.
    """
    units = {suffix: _UNITS[suffix.strip()] for suffix in suffixes}
    bases = {unit.base for suffix, unit in units.items() if suffix.strip() not in ("B", "bps")}
    for suffix in units:
        if suffix.strip() == "B" and ("bytes" in bases or (not bases and suffix[0].isspace())):
            units[suffix] = Unit("bytes")
        elif suffix.strip() == "bps" and _SIZES["bps"] in bases:
            units[suffix] = Unit(_SIZES["bps"])
    return units
