"""Demetrescu and Kruse-Becher (2021): normality tests at 5%, critical values and Υ."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import partial

import numpy as np
from numpy.polynomial import Polynomial
from numpy.random import Generator
from scipy import stats
from scipy.signal import lfilter

from benchmarks.replicate.cells import Cell, Table, rate_cell
from breakline.arrays import Floats
from breakline.distribution import families
from breakline.distribution.bai_ng import bai_ng
from breakline.distribution.fixed_b import WaldLimit
from breakline.distribution.raw_moments import distribution_test

PAPER_DRAWS, BURN_IN, N = 2000, 100, 250
# Sizes and powers use the paper's own critical values, so that only the statistics are compared.
PRINTED_T, PRINTED_WALD = 2.261, 18.258


@dataclass(frozen=True)
class Design:
    """`printed` holds rates by test: "t1" to "t4", "T1234" and "BN"."""

    dgp: str
    printed: Mapping[str, float]
    weight: float = 0
    arma: bool = False
    options: Mapping[str, str] = field(default_factory=dict)
    known_misses: Mapping[str, str] = field(default_factory=dict)

    def __str__(self) -> str:
        notes = [f"c = {self.weight:g}"] * bool(self.weight) + ["ARMA"] * self.arma
        return ", ".join([f"DGP {self.dgp}", *notes, *self.options.values()]).replace("_", " ")


TABLE_1 = [
    Design("I", {"t1": 5.9, "t4": 4.0, "T1234": 4.7, "BN": 10.5}),
    Design("I", {"t1": 4.6, "T1234": 4.7}, arma=True, known_misses={"T1234": "(narrowly)"}),
    Design("II", {"t2": 6.0, "T1234": 4.4, "BN": 77.4}, options={"kernel": "uniform"}),
    Design("III", {"t4": 4.9, "T1234": 5.3, "BN": 99.8}),
    Design("IV", {"t3": 7.4, "T1234": 4.7}, options={"kernel": "epanechnikov"}),
    Design("I", {"t1": 4.6, "T1234": 4.7}, options={"smoother": "local_linear"}),
]
TABLE_3 = [
    Design("I", {"t1": 67.7, "t4": 35.6, "T1234": 38.8, "BN": 56.6}, weight=0.5),
    Design("I", {"t1": 97.1, "T1234": 100.0}, weight=1),
    Design("II", {"t1": 61.2, "T1234": 40.6}, weight=0.5),
    Design("IV", {"t1": 70.9, "T1234": 43.5}, weight=0.5),
]
TABLE_5 = [
    Design("I", {"t1": 5.5, "t4": 16.2, "T1234": 8.6}, weight=0.5),
    Design("I", {"t2": 45.1, "t4": 77.5, "T1234": 77.5, "BN": 20.1}, weight=1),
    Design("II", {"t4": 79.3, "T1234": 81.7}, weight=1),
    Design("III", {"t4": 71.0, "T1234": 62.9}, weight=1),
]

#: By (restrictions, probability): the cubic in b, and the R² of its fit. 1 is the t statistic.
TABLE_A2 = {
    (1, 0.95): ((1.6449, 2.1859, 0.3142, -0.3427), 0.9991),
    (1, 0.975): ((1.9600, 2.9694, 0.4160, -0.5324), 0.9980),
    (2, 0.95): ((5.9915, 24.2350, 48.4528, -27.7431), 0.9998),
    (3, 0.95): ((7.8147, 45.5956, 88.1783, -56.1070), 0.9997),
    (4, 0.95): ((9.4877, 76.3485, 121.5104, -79.8180), 0.9997),
    (4, 0.99): ((13.2767, 142.5323, 169.0490, -113.2457), 0.9997),
}
TABLE_A3 = {
    ("normal", ()): [[-0.2822, -0.2821, -0.2573, -0.2326], [0.0, -0.0459, -0.0689, -0.0800]],
    ("lognormal", (1,)): [[-0.7834, -0.5341, -0.3833, -0.2920], [0.1579, 0.0629, 0.0177, -0.0048]],
    ("exponential", ()): [[-0.4998, -0.3333, -0.2501, -0.2001], [0.1249, 0.0277, -0.0105, -0.0284]],
    ("uniform", ()): [[-0.2887, -0.2887, -0.2887, -0.2887], [0.0, -0.0833, -0.1250, -0.1500]],
}
# The paper gives no count for Table A.3; its other simulated expectations use this sample size.
A3_DRAWS = 1_000_000


def samples(design: Design, other: object, draws: int, rng: Generator) -> Floats:
    """`other` is the frozen SciPy distribution that is mixed in, at unit variance."""
    shape = (draws, BURN_IN + N)
    z = rng.standard_normal(shape)
    if design.weight:
        mixed = (other.rvs(shape, random_state=rng) - other.mean()) / other.std()
        z = (1 - design.weight) * z + design.weight * mixed
    if design.arma:
        phi, theta = 0.85, 0.45
        z = lfilter([1, theta], [1, -phi], z) / np.sqrt(1 + (phi + theta) ** 2 / (1 - phi**2))
    after = np.arange(1, N + 1) >= N // 2
    # The text calls the mean shift II and the variance shift III. The tables have them the other
    # way round, as their Bai-Ng column shows, and these labels are the tables'.
    deviation = 1 + 2 * after * (design.dgp in ("II", "IV"))
    return 3 * after * (design.dgp in ("III", "IV")) + deviation * z[:, BURN_IN:]


def rejections(y: Floats, design: Design) -> dict[str, bool]:
    result = distribution_test(y, **design.options)
    return {
        **{f"t{each.moment}": abs(each.statistic) > PRINTED_T for each in result.moments},
        "T1234": result.statistic > PRINTED_WALD,
        "BN": bai_ng(y).reject,
    }


def rates(designs: list[Design], other: object, draws: int, rng: Generator) -> Iterator[Cell]:
    for design in designs:
        outcomes = [rejections(y, design) for y in samples(design, other, draws, rng)]
        for test, printed in design.printed.items():
            yield rate_cell(
                f"{design}: {test}",
                printed,
                [outcome[test] for outcome in outcomes],
                PAPER_DRAWS,
                known_miss=design.known_misses.get(test, ""),
            )


def critical_values(draws: int, rng: Generator) -> Iterator[Cell]:
    """The shipped table against the printed curves. The error is the curve's, from its R²."""
    for (restrictions, probability), (coefficients, r_squared) in TABLE_A2.items():
        curve = Polynomial(coefficients)
        error = float(curve(np.linspace(0.02, 1, 50)).std() * np.sqrt(1 - r_squared))
        for b in (0.1, 0.5):
            limit = WaldLimit("bartlett", restrictions, b)
            if restrictions == 1:
                name, value = "t", limit.critical_value(2 * (1 - probability)) ** 0.5
            else:
                name, value = f"K = {restrictions}", limit.critical_value(1 - probability)
            yield Cell(f"{name}, {probability}, b = {b}", float(curve(b)), value, error, digits=3)


def upsilon(draws: int, rng: Generator) -> Iterator[Cell]:
    """Quadrature against the printed simulation, whose error is estimated from `draws` values."""
    for (name, shapes), printed in TABLE_A3.items():
        family = families.find(name, shapes)
        u = rng.uniform(size=draws)
        z, step = family.quantiles(u), 1e-6
        density = (family.cdf(z + step) - family.cdf(z - step)) / (2 * step)
        for k in (1, 4):
            for column, (symbol, factor) in enumerate([("ϑ", 1), ("ϖ", z / 2)]):
                error = np.std(k * u ** (k - 1) * density * factor) / np.sqrt(A3_DRAWS)
                measured = round(family.upsilon[k - 1, column], 12) + 0.0
                label = f"{name}, k = {k}, {symbol} row"
                yield Cell(label, printed[column][k - 1], measured, float(error), digits=4)


TABLES = [
    Table("demetrescu-1", "Table 1: size, T = 250", 2000, partial(rates, TABLE_1, None)),
    Table(
        "demetrescu-3",
        "Table 3: power against the log-normal, T = 250",
        2000,
        partial(rates, TABLE_3, stats.lognorm(1)),
    ),
    Table(
        "demetrescu-5",
        "Table 5: power against t(3), T = 250",
        2000,
        partial(rates, TABLE_5, stats.t(3)),
    ),
    Table("demetrescu-a2", "Table A.2: fixed-b critical values", 200_000, critical_values),
    Table("demetrescu-a3", "Table A.3: the matrix Υ", 10_000, upsilon),
]
