"""Hong, Wang and Wang (2017): size and power of the stationarity tests at 5%."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from numpy.random import Generator
from scipy.signal import lfilter

from benchmarks.replicate.cells import Cell, Table, rate_cell
from breakline.arrays import Floats
from breakline.stationarity.moments import moment_stationarity
from breakline.stationarity.strict import strict_stationarity

BURN_IN = 100
# The paper's 100 draws and the rule "among the largest 5" are 99 draws and p ≤ 0.05 here.
BOOTSTRAP = 99
PAPER_DRAWS = {0: 1000, BOOTSTRAP: 500}


def arch(e: Floats) -> Floats:
    y = e.copy()
    for t in range(1, y.shape[1]):
        y[:, t] *= np.sqrt(0.2 + 0.3 * y[:, t - 1] ** 2)
    return y


def autoregression(e: Floats, rho: Floats) -> Floats:
    y = e.copy()
    for t in range(1, y.shape[1]):
        y[:, t] += rho[t] * y[:, t - 1]
    return y


def turning_correlation(e: Floats, u: Floats) -> Floats:
    rho = 0.5 * np.sin(2 * np.pi * u)
    return autoregression(e * np.sqrt(1 - rho**2), rho)


#: Each takes standard normal noise (draws, BURN_IN + T) and t/T, which is 0 in the burn-in.
MODELS: dict[str, Callable[[Floats, Floats], Floats]] = {
    "S1": lambda e, u: e,
    "S2": lambda e, u: lfilter([1], [1, -0.5], e),
    "S3": lambda e, u: arch(e),
    "P1": lambda e, u: (e * (u > 0)).cumsum(axis=1),
    "P3": lambda e, u: e + (u > 0.5),
    "P4": lambda e, u: e * (1 + (u > 0.5)),
    "P5": lambda e, u: e * np.exp(u - 0.5),
    "P6": lambda e, u: np.where(u <= 0.4, 1 + np.sqrt(2) * e, e**2),
    "P7": turning_correlation,
    "P8": lambda e, u: autoregression(e, 1 / (1 + np.exp(-(u - 0.5) / 0.1))),
}
TESTS = {
    "m = 1": partial(strict_stationarity, points=1),
    "m = 2": partial(strict_stationarity, points=2),
    "m = 1, b = ½": partial(strict_stationarity, points=1, scale=0.5),
    "m = 2, b = ½": partial(strict_stationarity, points=2, scale=0.5),
    "mean": partial(moment_stationarity, powers=[1]),
    "second moment": partial(moment_stationarity, powers=[2]),
    "weak": partial(moment_stationarity, order=2),
}


@dataclass(frozen=True)
class Row:
    model: str
    n: int
    test: str
    bootstrap: int
    printed: float
    known_miss: str = ""


SCALE = "(see b = ½)"

TABLE_1 = [
    Row("S1", 200, "m = 1", 0, 4.4),
    Row("S2", 200, "m = 1", 0, 4.3),
    Row("S3", 200, "m = 1", 0, 9.3),
    Row("S1", 200, "m = 2", 0, 7.1),
    Row("S3", 500, "m = 2", 0, 13.0),
    Row("S2", 100, "m = 1", BOOTSTRAP, 3.6),
    Row("S3", 200, "m = 1", BOOTSTRAP, 5.8),
    Row("S1", 100, "m = 2", BOOTSTRAP, 5.2),
]
TABLE_2 = [
    Row("P1", 100, "m = 1", 0, 82.1),
    Row("P3", 100, "m = 1", 0, 94.1, SCALE),
    Row("P4", 200, "m = 1", 0, 92.1, SCALE),
    Row("P5", 200, "m = 1", 0, 73.9, SCALE),
    Row("P6", 200, "m = 1", 0, 49.2, SCALE),
    Row("P7", 500, "m = 1", 0, 17.5),
    Row("P7", 500, "m = 2", 0, 81.8),
    Row("P4", 100, "m = 1", BOOTSTRAP, 50.0, SCALE),
    Row("P5", 100, "m = 2", BOOTSTRAP, 47.0),
    Row("P1", 200, "m = 1", 0, 98.5),
    Row("P1", 100, "m = 2", 0, 79.8),
    Row("P3", 100, "m = 2", 0, 94.8),
    Row("P4", 100, "m = 2", 0, 75.4, SCALE),
    Row("P7", 200, "m = 2", 0, 39.6),
    Row("P8", 100, "m = 1", 0, 54.8),
    Row("P8", 200, "m = 2", 0, 83.5),
]
# The paper states b = 1, but the cells that miss there come close with half of it.
TABLE_2 += [
    replace(row, test=f"{row.test}, b = ½", known_miss="(narrowly)" * (row.test == "m = 2"))
    for row in TABLE_2
    if row.known_miss
]
TABLE_3 = [
    Row("S1", 200, "mean", 0, 4.8),
    Row("S2", 500, "mean", 0, 6.7),
    Row("S1", 200, "second moment", 0, 3.3),
    Row("S2", 200, "second moment", 0, 2.8),
    Row("S3", 200, "second moment", 0, 23.8),
    Row("S2", 200, "mean", BOOTSTRAP, 4.0),
    Row("S3", 200, "second moment", BOOTSTRAP, 6.8),
    Row("S1", 200, "weak", BOOTSTRAP, 5.0),
]
TABLE_4 = [
    Row("P1", 100, "mean", 0, 78.9),
    Row("P3", 100, "mean", 0, 96.7),
    Row("P7", 200, "mean", 0, 13.8),
    Row("P1", 200, "second moment", 0, 72.0, "(narrowly)"),
    Row("P3", 200, "second moment", 0, 1.6),
    Row("P5", 100, "second moment", 0, 79.8),
    Row("P4", 100, "second moment", BOOTSTRAP, 87.4),
    Row("P4", 100, "weak", BOOTSTRAP, 77.4),
    Row("P7", 200, "weak", BOOTSTRAP, 78.6),
]


def samples(model: str, n: int, draws: int, rng: Generator) -> Floats:
    time = np.maximum(np.arange(1 - BURN_IN, n + 1) / n, 0)
    return MODELS[model](rng.standard_normal((draws, BURN_IN + n)), time)[:, BURN_IN:]


def simulate(rows: list[Row], draws: int, rng: Generator) -> Iterator[Cell]:
    """Bootstrap cells take half the draws, as in the paper."""
    for row in rows:
        test = partial(TESTS[row.test], bootstrap=row.bootstrap)
        series = samples(row.model, row.n, draws // 2 if row.bootstrap else draws, rng)
        rejected = [test(y, seed=seed).reject for seed, y in enumerate(series)]
        reference = "bootstrap" if row.bootstrap else "asymptotic"
        yield rate_cell(
            f"{row.model}, T = {row.n}, {row.test}, {reference}",
            row.printed,
            rejected,
            PAPER_DRAWS[row.bootstrap],
            known_miss=row.known_miss,
        )


TABLES = [
    Table("hong-1", "Table 1: size, strict stationarity", 1000, partial(simulate, TABLE_1)),
    Table("hong-2", "Table 2: power, strict stationarity", 1000, partial(simulate, TABLE_2)),
    Table("hong-3", "Table 3: size, moments", 1000, partial(simulate, TABLE_3)),
    Table("hong-4", "Table 4: power, moments", 1000, partial(simulate, TABLE_4)),
]
