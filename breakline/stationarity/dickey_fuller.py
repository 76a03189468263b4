"""The classical unit-root tests: ADF, DF-GLS, and Zivot and Andrews's with one break.

`python -m benchmarks.tabulate_dickey_fuller` writes the table of their limits.
"""

import json
from collections.abc import Mapping
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from breakline import checks
from breakline.arrays import Floats, Sample, as_sample
from breakline.results import TestResult, keeps_index
from breakline.stationarity import augmented
from breakline.stationarity.augmented import Lags
from breakline.tails import TailTable, critical_values

MIN_OBSERVATIONS = 25
MAX_OBSERVATIONS = 100_000
TABLE = Path(__file__).with_name("dickey_fuller_table.json")
#: The share of the sample at each end where Zivot and Andrews seek no break.
TRIM = 0.15
# Elliott, Rothenberg and Stock's local alternatives, for a mean and for a line.
_LOCAL_ALTERNATIVE = {1: 7.0, 2: 13.5}

Trend = Annotated[bool, "Allow a linear trend under the alternative, not only a constant mean."]


@keeps_index
def adf(
    y: ArrayLike, *, trend: Trend = False, lags: Lags = "maic", alpha: checks.Alpha = 0.05
) -> TestResult:
    """Does the series return to a constant mean or a straight line?

    The augmented Dickey-Fuller test.

    >>> walk = np.random.default_rng(0).normal(size=300).cumsum()
    >>> adf(walk).reject, adf(np.diff(walk), lags=1).reject
    (False, True)
    """
    terms = 1 + checks.flag("trend", trend)
    sample, z = _prepared(y, "The ADF test")
    order = augmented.lag_order(z, terms, lags)
    statistic, root = augmented.t_ratio(z, terms, order)
    tuning = {"trend": trend, "lags": order, "root": root}
    return _result("adf", f"adf {terms}", statistic, alpha, sample, tuning)


@keeps_index
def df_gls(
    y: ArrayLike, *, trend: Trend = False, lags: Lags = "maic", alpha: checks.Alpha = 0.05
) -> TestResult:
    """Does the series return to a mean or line?

    It is stronger than `adf` if the series starts near that mean or line.
    Elliott, Rothenberg and Stock's test. As Perron and Qu advise, the lags are chosen after
    ordinary detrending.
    """
    terms = 1 + checks.flag("trend", trend)
    sample, z = _prepared(y, "The DF-GLS test")
    order = augmented.lag_order(augmented.detrended(z, terms), 0, lags)
    statistic, root = augmented.t_ratio(gls_detrended(z, terms), 0, order)
    tuning = {"trend": trend, "lags": order, "root": root}
    return _result("df-gls", f"df-gls {terms}", statistic, alpha, sample, tuning)


@keeps_index
def zivot_andrews(
    y: ArrayLike,
    *,
    change: Annotated[
        Literal["level", "trend", "both"], "What breaks under the alternative."
    ] = "level",
    lags: Lags = "aic",
    alpha: checks.Alpha = 0.05,
) -> TestResult:
    """Does the series return to a straight line that breaks once, at an unknown date?

    The path holds the t ratio for a new regime that begins at each index. Its lowest point is
    the statistic.
    """
    checks.choice("change", change, ("level", "trend", "both"))
    sample, z = _prepared(y, "The Zivot-Andrews test")
    order, edge = augmented.lag_order(z, 2, lags), int(TRIM * len(z))
    # These are the dates that statsmodels searches, so that the statistics agree at the edges too.
    first = edge + (change != "trend")
    starts = slice(max(first, order + 4), first + len(z) - 2 * edge)
    path = augmented.broken_t_ratios(z, order, change, starts)
    tuning = {"change": change, "lags": order, "trim": TRIM}
    law = f"zivot-andrews {change}"
    result = _result("zivot-andrews", law, float(path.min()), alpha, sample, tuning)
    broken = "level and slope" if change == "both" else change.replace("trend", "slope")
    return replace(
        result,
        alternative_hypothesis=f"It is stationary around a line whose {broken} breaks once.",
        break_index=starts.start + int(path.argmin()) + 1,
        path={
            "index": np.arange(starts.start, starts.stop) + 1,
            "statistic": path,
            "threshold": np.full(len(path), -limit(law).critical_value(alpha)),
        },
    )


def seconds(rows: int, columns: int, options: Mapping[str, Any]) -> float:
    """Rough CPU time."""
    return rows**1.5 * 4e-8


def gls_detrended(y: Floats, terms: int) -> Floats:
    """Each column of y less a mean or line that is fitted to its quasi-differences."""
    design, root = augmented.polynomial(len(y), terms), 1 - _LOCAL_ALTERNATIVE[terms] / len(y)
    left, right = (np.concatenate([v[:1], v[1:] - root * v[:-1]]) for v in (design, y))
    return y - design @ (np.linalg.pinv(left) @ right)


@cache
def limit(law: str) -> TailTable:
    """The limit of minus a statistic, so that large values reject."""
    table = json.loads(TABLE.read_text(encoding="utf-8"))
    return TailTable(np.array(table["tails"]), np.array(table[law]))


def _prepared(y: ArrayLike, purpose: str) -> tuple[Sample, Floats]:
    sample = as_sample(y, minimum=MIN_OBSERVATIONS, purpose=purpose)
    checks.within_limit(len(sample.y), MAX_OBSERVATIONS, purpose)
    checks.refuse_line(sample.y)
    return sample, checks.standardized(sample.y)


def _result(
    test: str, law: str, statistic: float, alpha: float, sample: Sample, tuning: dict[str, Any]
) -> TestResult:
    alpha, table = checks.significance(alpha), limit(law)
    p_value, bound = table.p_value(-statistic)
    around = "a straight line" if tuning.get("trend") else "a constant mean"
    return TestResult(
        test=test,
        statistic=statistic,
        p_value=p_value,
        p_value_bound=bound,
        critical_values=critical_values(lambda level: -table.critical_value(level)),
        alpha=alpha,
        reject=p_value < alpha,
        null_hypothesis="The series has a unit root.",
        alternative_hypothesis=f"The series is stationary around {around}.",
        observations=len(sample.y),
        skipped=sample.skipped,
        tuning=tuning,
    )
