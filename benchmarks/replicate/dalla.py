"""Dalla, Giraitis and Phillips (2015): size and power of the VS and KPSS tests at 5%."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
from numpy.random import Generator
from scipy.signal import lfilter

from benchmarks.replicate.cells import Cell, Table, rate_cell
from breakline.arrays import Floats
from breakline.stationarity.mean import mean_stability

PAPER_DRAWS = 10_000
BURN_IN = 200

#: Takes standard normal noise (draws, BURN_IN + n) and t/n; gives the series (draws, n).
Model = Callable[[Floats, Floats], Floats]
Row = tuple[str, int, dict[str, Any], float]


def noise(e: Floats) -> Floats:
    return e[:, BURN_IN:]


def arma(e: Floats, rho: float, theta: float = 0) -> Floats:
    """ARMA(1,1) of unit variance, as the paper's model has it."""
    return noise(lfilter([1, theta], [1, -rho], e)) / np.sqrt(1 + (rho + theta) ** 2 / (1 - rho**2))


def garch(e: Floats, alpha: float, beta: float) -> Floats:
    """GARCH(1,1) of unit variance."""
    returns, variance = e.copy(), np.ones(len(e))
    for now in returns.T:
        now *= np.sqrt(variance)
        variance = 1 - alpha - beta + alpha * now**2 + beta * variance
    return noise(returns)


MODELS: dict[str, Model] = {
    "i.i.d.": lambda e, u: noise(e),
    "squares of i.i.d.": lambda e, u: noise(e) ** 2,
    "GARCH(0.2, 0.7)": lambda e, u: garch(e, 0.2, 0.7),
    "σ × 4 after 0.5n": lambda e, u: noise(e) * (1 + 3 * (u > 0.5)),
    "σ × 4 after 0.9n": lambda e, u: noise(e) * (1 + 3 * (u > 0.9)),
    "σ × 4 in the middle half": lambda e, u: noise(e) * (1 + 3 * ((u > 0.25) & (u <= 0.75))),
    "shift 0.5 after 0.5n": lambda e, u: noise(e) + 0.5 * (u > 0.5),
    "shift 0.5 in the middle half": lambda e, u: noise(e) + 0.5 * ((u > 0.25) & (u <= 0.75)),
    "mean abs(sin 2πt/n)": lambda e, u: noise(e) + np.abs(np.sin(2 * np.pi * u)),
    "mean t/n": lambda e, u: noise(e) + u,
    "shift 0.5 and σ × 4 after 0.5n": lambda e, u: noise(e) * (1 + 3 * (u > 0.5)) + 0.5 * (u > 0.5),
    "AR(0.5)": lambda e, u: arma(e, 0.5),
    "AR(0.9)": lambda e, u: arma(e, 0.9),
    "ARMA(0.5, 0.5)": lambda e, u: arma(e, 0.5, 0.5),
    "absolute GARCH(0.2, 0.7)": lambda e, u: np.abs(garch(e, 0.2, 0.7)),
    "absolute values, σ × 1.5 after 0.5n": lambda e, u: np.abs(noise(e) * (1 + 0.5 * (u > 0.5))),
    "mean 0.01t": lambda e, u: noise(e) + 0.01 * len(u) * u,
    "random walk": lambda e, u: noise(e).cumsum(axis=1),
    "AR(0.5), shift 0.5 after 0.5n": lambda e, u: arma(e, 0.5) + 0.5 * (u > 0.5),
}

VS, KPSS = {"variance": "iid"}, {"variance": "iid", "statistic": "kpss"}
FLOOR_5, FLOOR_10 = {"min_bandwidth": 5}, {"min_bandwidth": 10}

TABLE_1: list[Row] = [
    ("i.i.d.", 128, VS, 5.09),
    ("i.i.d.", 128, KPSS, 5.09),
    ("squares of i.i.d.", 32, VS, 3.67),
    ("GARCH(0.2, 0.7)", 256, VS, 5.67),
    ("σ × 4 after 0.9n", 256, VS, 7.78),
    ("σ × 4 after 0.9n", 256, KPSS, 14.53),
    ("σ × 4 in the middle half", 512, VS, 5.91),
    ("σ × 4 in the middle half", 512, KPSS, 0.72),
]
TABLE_4: list[Row] = [
    ("shift 0.5 after 0.5n", 128, VS, 59.33),
    ("shift 0.5 after 0.5n", 128, KPSS, 71.30),
    ("shift 0.5 in the middle half", 128, VS, 59.58),
    ("shift 0.5 in the middle half", 128, KPSS, 16.94),
    ("mean abs(sin 2πt/n)", 256, VS, 60.22),
    ("mean t/n", 64, VS, 31.79),
    ("mean t/n", 64, KPSS, 60.69),
    ("shift 0.5 and σ × 4 after 0.5n", 512, VS, 32.42),
]
TABLE_5: list[Row] = [
    ("i.i.d.", 256, FLOOR_10, 4.37),
    ("σ × 4 after 0.5n", 512, FLOOR_10, 5.66),
    ("AR(0.5)", 256, FLOOR_10, 5.28),
    ("ARMA(0.5, 0.5)", 128, FLOOR_10, 5.71),
    ("AR(0.9)", 256, FLOOR_10, 21.58),
    ("AR(0.9)", 256, FLOOR_5, 3.22),
    ("AR(0.9)", 1024, FLOOR_10, 4.76),
    ("absolute GARCH(0.2, 0.7)", 256, FLOOR_10, 14.41),
]
TABLE_6: list[Row] = [
    ("shift 0.5 after 0.5n", 256, FLOOR_10, 80.14),
    ("shift 0.5 after 0.5n", 256, FLOOR_5, 60.70),
    ("shift 0.5 after 0.5n", 128, FLOOR_10, 46.57),
    ("absolute values, σ × 1.5 after 0.5n", 256, FLOOR_10, 82.45),
    ("mean 0.01t", 128, FLOOR_10, 60.28),
    ("random walk", 256, FLOOR_10, 85.19),
    ("random walk", 512, FLOOR_5, 61.07),
    ("AR(0.5), shift 0.5 after 0.5n", 512, FLOOR_10, 71.76),
]


def simulate(rows: list[Row], draws: int, rng: Generator) -> Iterator[Cell]:
    for model, n, options, printed in rows:
        samples = MODELS[model](rng.standard_normal((draws, BURN_IN + n)), np.arange(1, n + 1) / n)
        rejected = [mean_stability(y, **options).reject for y in samples]
        test = f"VS, floor {options['min_bandwidth']}" if "min_bandwidth" in options else "VS\\*"
        label = f"{'KPSS' + test[2:] if options is KPSS else test}, {model}, n = {n}"
        yield rate_cell(label, printed, rejected, PAPER_DRAWS, digits=2)


TABLES = [
    Table("dalla-1", "Table 1: size of VS\\* and KPSS\\*", 10_000, partial(simulate, TABLE_1)),
    Table("dalla-4", "Table 4: power of VS\\* and KPSS\\*", 10_000, partial(simulate, TABLE_4)),
    Table("dalla-5", "Table 5: size of VS with MAC", 10_000, partial(simulate, TABLE_5)),
    Table("dalla-6", "Table 6: power of VS with MAC", 10_000, partial(simulate, TABLE_6)),
]
