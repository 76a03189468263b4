"""Tables 1.1, 1.3, 1.8, 2.2 and 2.3 of Otto (2019), through the public functions."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
from numpy.random import Generator
from scipy.signal import lfilter

import breakline
from benchmarks.replicate.cells import Cell, Table, power_cell, quantile_cell, rate_cell
from benchmarks.tabulate_unit_root import simulate_limit
from breakline.arrays import Floats

PAPER_DRAWS = 100_000
POOLED = partial(breakline.unit_root, demean=False, season=None)
CUSUMS = {"Q": "forward-cusum", "BQ": "backward-cusum", "SBQ": "stacked-backward-cusum"}


def fixed_b_quantiles(draws: int, rng: Generator) -> Iterator[Cell]:
    printed = {
        0.1: (-1.126, -1.403, -1.904),
        0.2: (-1.128, -1.375, -1.830),
        0.5: (-0.987, -1.169, -1.511),
        0.9: (-0.486, -0.573, -0.729),
    }
    limits = simulate_limit(list(printed), draws, rng)
    for (share, values), scaled in zip(printed.items(), limits.T, strict=True):
        for level, value in zip((0.1, 0.05, 0.01), values, strict=True):
            statistics = scaled * np.sqrt(1 - share)
            yield quantile_cell(f"b = {share}, {level:.0%}", value, statistics, level, PAPER_DRAWS)


def _size_and_power(
    label: str,
    printed: tuple[float, float],
    shocks: Floats,
    trend: Any,
    test: Callable[..., breakline.TestResult] = POOLED,
    **options: Any,
) -> Iterator[Cell]:
    """`shocks` is (2, draws, T): one set under ρ = 1, one under ρ = 0.9."""
    null, alternative = (
        [test(y, **options) for y in trend + lfilter([1], [1, -root], errors)]
        for root, errors in zip((1, 0.9), shocks, strict=True)
    )
    yield rate_cell(f"{label}, size", printed[0], [r.reject for r in null], PAPER_DRAWS)
    statistics = ([-r.statistic for r in results] for results in (null, alternative))
    yield power_cell(f"{label}, power", printed[1], *statistics, PAPER_DRAWS)


def zero_trend(draws: int, rng: Generator) -> Iterator[Cell]:
    for variant, rows, theta, lags, printed in [
        ("small_b", 100, 0, 0, (5.4, 40.9)),
        ("fixed_b", 100, 0, 0, (4.9, 39.0)),
        ("small_b", 300, 0, 0, (5.6, 98.9)),
        ("small_b", 100, 0.5, 1, (3.1, 36.8)),
        ("fixed_b", 300, 0.5, 1, (4.0, 96.8)),
        ("small_b", 300, 0.5, "bic", (4.2, 96.0)),
    ]:
        shocks = lfilter([1], [1, -theta], rng.standard_normal((2, draws, rows)))
        label = f"{variant}, T = {rows}, {f'AR(1), lags {lags}' if theta else 'i.i.d.'}"
        options = {"variant": variant, "robust": False, "lags": lags}
        yield from _size_and_power(label, printed, shocks, 0, **options)


def comparators(draws: int, rng: Generator) -> Iterator[Cell]:
    for name, trend, rows, theta, printed in [
        ("adf", False, 100, 0, (5.4, 31.0)),
        ("df-gls", False, 100, 0, (7.8, 66.1)),
        ("df-gls", True, 300, 0, (5.3, 99.3)),
        ("adf", False, 300, 0.5, (5.1, 96.9)),
        ("df-gls", False, 100, 0.5, (7.7, 58.9)),
    ]:
        shocks = lfilter([1], [1, -theta], rng.standard_normal((2, draws, rows)))
        label = f"{name}{' with trend' * trend}, T = {rows}, {'AR(1)' if theta else 'i.i.d.'}"
        test = partial(breakline.run_test, name, trend=trend, lags=int(theta > 0))
        yield from _size_and_power(label, printed, shocks, 0, test)


def breaks_in_trend_and_variance(draws: int, rng: Generator) -> Iterator[Cell]:
    for variant, rows, broken, size, printed in [
        ("small_b", 100, "variance", 2, (8.2, 41.4)),
        ("fixed_b", 100, "variance", 3, (4.2, 31.8)),
        ("small_b", 100, "trend", 3, (6.1, 29.4)),
        ("fixed_b", 300, "trend", 2, (4.6, 96.7)),
        ("small_b", 300, "trend and variance", 3, (7.2, 95.9)),
        ("fixed_b", 100, "trend and variance", 2, (4.3, 31.6)),
    ]:
        early = np.arange(1, rows + 1) <= 2 * rows / 3
        # The printed σ²(r) = λ·1{r ≤ 2/3} would leave the last third without noise. The table
        # reproduces with a variance of 1 up to 2/3 and of λ after.
        scale = np.where(~early & ("variance" in broken), np.sqrt(size), 1)
        shocks = rng.standard_normal((2, draws, rows)) * scale
        trend = size * early * ("trend" in broken)
        label = f"{variant}, T = {rows}, {broken}, λ = {size}"
        yield from _size_and_power(label, printed, shocks, trend, variant=variant, lags=0)


def cusum_sizes(draws: int, rng: Generator) -> Iterator[Cell]:
    # The 5% values of Table 2.1, as in the paper.
    limits = {1: (0.945, 0.945, 1.198), 2: (1.032, 1.032, 1.277), 4: (1.114, 1.114, 1.350)}
    for size, rows, printed in [
        (1, 100, (3.8, 4.1, 2.8)),
        (1, 200, (4.2, 4.2, 3.5)),
        (1, 500, (4.6, 4.6, 4.2)),
        (2, 200, (4.4, 4.7, 4.0)),
        (4, 100, (4.1, 6.0, 5.7)),
    ]:
        samples = rng.standard_normal((draws, rows, size))
        for (name, test), limit, value in zip(CUSUMS.items(), limits[size], printed, strict=True):
            found = np.array(
                [breakline.run_test(test, s[:, 0], s[:, 1:]).statistic for s in samples]
            )
            label, miss = f"{name}, k = {size}, T = {rows}", "(divisor of σ̂²)" * (size > 1)
            yield rate_cell(label, value, found > limit, PAPER_DRAWS, known_miss=miss)
            if size > 1:
                found *= rows / np.sqrt((rows - size) * (rows - size - 1))
                yield rate_cell(f"{label}, smaller σ̂", value, found > limit, PAPER_DRAWS)


def cusum_powers(draws: int, rng: Generator) -> Iterator[Cell]:
    tests = {**CUSUMS, "supW": "sup-wald"}

    def statistics(model: str, date: float) -> Floats:
        # The text has t/T ≥ r*, but only t/T > r* makes the printed sup-Wald column symmetric.
        shift = 0.8 * (np.arange(1, 101) > round(100 * date))
        noise, x = rng.standard_normal((2, draws, 100))
        samples = (
            [(2 + shift + u, None) for u in noise]
            if model == "mean"
            else list(zip(2 + (1 + shift) * x + noise, x, strict=True))
        )
        return np.array(
            [[breakline.run_test(test, *s).statistic for s in samples] for test in tests.values()]
        )

    for model, by_date in {
        "mean": {0.2: (63.5, 65.0, 71.2, 73.9), 0.8: (11.0, 74.2, 51.6, 74.1)},
        "slope": {0.5: (38.2, 85.7, 77.0, 84.3)},
    }.items():
        null = statistics(model, date=2)
        for date, printed in by_date.items():
            for name, value, *both in zip(
                tests, printed, null, statistics(model, date), strict=True
            ):
                yield power_cell(f"{name}, {model}, r* = {date}", value, *both, PAPER_DRAWS)


TABLES = [
    Table("otto-1.1", "Table 1.1: fixed-b critical values", 100_000, fixed_b_quantiles),
    Table("otto-1.3", "Table 1.3: size and size-adjusted power (%)", 10_000, zero_trend),
    Table("otto-1.3-comparators", "Table 1.3: ADF and DF-GLS (%)", 2000, comparators),
    Table(
        "otto-1.8",
        "Table 1.8: the robust tests under breaks in trend and variance (%)",
        10_000,
        breaks_in_trend_and_variance,
    ),
    Table("otto-2.2", "Table 2.2: sizes of the retrospective tests (%)", 5_000, cusum_sizes),
    Table("otto-2.3", "Table 2.3: size-adjusted power (%)", 2_500, cusum_powers),
]
