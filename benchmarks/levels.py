"""How often the tests reject awkward true nulls, how often they then warn, and their power."""

import argparse
import zlib
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.random import Generator
from scipy.signal import lfilter

import breakline
from benchmarks.replicate.dalla import BURN_IN, garch
from breakline.arrays import Floats

#: Each takes standard normal noise (draws, BURN_IN + n) and t/n, and gives series (draws, n).
SERIES: dict[str, Callable[[Floats, Floats], Floats]] = {
    "GARCH(0.1, 0.85)": lambda e, u: garch(e, 0.1, 0.85),
    "A random walk with MA(−0.5) steps": lambda e, u: lfilter([1, -0.5], [1, -1], _last(e)),
    "A random walk plus a sine of height 3 and period 12": lambda e, u: (
        _last(e).cumsum(axis=1) + 3 * np.sin(np.arange(len(u)) * np.pi / 6)
    ),
    "A random walk plus 12 normal monthly effects": lambda e, u: (
        _last(e).cumsum(axis=1) + e[:, np.arange(len(u)) % 12]
    ),
    "AR(0.5)": lambda e, u: _last(lfilter([1], [1, -0.5], e)),
    "AR(0.9)": lambda e, u: lfilter([1], [1, -0.9], _last(e)),
    "σ doubles halfway": lambda e, u: _last(e) * (1 + (u > 0.5)),
    "σ rises by half halfway": lambda e, u: _last(e) * (1 + 0.5 * (u > 0.5)),
    "AR(0.5), and a shift of 2 halfway": lambda e, u: SERIES["AR(0.5)"](e, u) + 2 * (u > 0.5),
}


@dataclass(frozen=True)
class Row:
    test: str
    options: dict[str, str]
    null: str
    alternative: str
    #: A warning counts only if it holds one of these, and so names the cause.
    causes: tuple[str, ...]


ROWS = [
    Row("strict-stationarity", {}, "GARCH(0.1, 0.85)", "σ doubles halfway", ("clusters",)),
    Row("moment-stationarity", {}, "GARCH(0.1, 0.85)", "σ doubles halfway", ("clusters",)),
    Row(
        "mean-stability",
        {"transform": "abs"},
        "GARCH(0.1, 0.85)",
        "σ rises by half halfway",
        ("clusters",),
    ),
    Row("variance-breaks", {}, "GARCH(0.1, 0.85)", "σ doubles halfway", ("clusters",)),
    *(
        Row("unit-root", {}, null, "AR(0.9)", ("undone", "repeats"))
        for null in SERIES
        if "random walk" in null
    ),
    *(
        Row("breakpoints", options, "AR(0.5)", "AR(0.5), and a shift of 2 halfway", ("hac",))
        for options in ({}, {"variance": "hac"})
    ),
]


def _last(noise: Floats) -> Floats:
    return noise[:, BURN_IN:]


def rates(row: Row, series: str, rows: int, draws: int, rng: Generator) -> tuple[float, float]:
    """The share of draws that reject or find a break, and the share of those that warn."""
    samples = SERIES[series](rng.standard_normal((draws, BURN_IN + rows)), np.arange(rows) / rows)
    results = map(partial(breakline.run_test, row.test, **row.options), samples)
    warned = [
        any(cause in warning for warning in result.warnings for cause in row.causes)
        for result in results
        if getattr(result, "breaks", result.reject)
    ]
    return len(warned) / draws, float(np.mean(warned or [0]))


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.levels", description=__doc__)
    parser.add_argument("tests", nargs="*", help="prefixes of the tests' names")
    parser.add_argument("--draws", type=int, default=500, help="a fifth as many for the power")
    arguments = parser.parse_args()
    print("| Test | True null | n = 100 | n = 500 | Alternative | n = 100 | n = 500 |")
    print("| --- | --- | ---: | ---: | --- | ---: | ---: |")
    for row in ROWS:
        if row.test.startswith(tuple(arguments.tests) or ""):
            rng = np.random.default_rng(zlib.crc32(repr(row).encode()))
            cells = [" ".join([f"`{row.test}`", *(f"`{v}`" for v in row.options.values())])]
            for series, share in ((row.null, 1), (row.alternative, 5)):
                found = (rates(row, series, n, arguments.draws // share, rng) for n in (100, 500))
                cells += [series, *(f"{100 * a:.1f} ({100 * b:.0f})" for a, b in found)]
            print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
