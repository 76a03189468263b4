"""Bai and Perron's (1998) tests of the number of breaks: UDmax, and supF(l + 1 | l)."""

import json
import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
from scipy.optimize import brentq

from breakline import checks, tails
from breakline.arrays import Floats
from breakline.breaks.partition import Cuts
from breakline.breaks.regression import Regression
from breakline.breaks.scores import hac_inverse_root, regime_residuals
from breakline.breaks.splits import best_split, split_rss
from breakline.breaks.wald import SMALLEST_RSS
from breakline.breaks.wald_distribution import wald_critical_value, wald_tail

UDMAX_BREAKS = 5
#: Written by `python -m benchmarks.tabulate_udmax`.
TABLE = Path(__file__).with_name("udmax_table.json")


@dataclass(frozen=True)
class CountTest:
    """A test of `breaks` breaks against more: "UDmax", or "supF(2|1)" and so on."""

    name: str
    breaks: int
    statistic: float
    p_value: float
    p_value_bound: tails.Bound
    critical_value: float
    reject: bool


def count_tests(
    regression: Regression, partitions: Sequence[Cuts], shortest: int, hac: bool, alpha: float
) -> tuple[CountTest, ...]:
    """UDmax, then supF(l + 1 | l) for each l that leaves room for another break."""
    y, design = regression.y, regression.design
    size, trim = design.shape[1], min(shortest / len(y), 0.49)
    udmax = max(_sup_f(y, design, cuts, hac) for cuts in partitions[1 : UDMAX_BREAKS + 1])
    critical = udmax_critical_value(alpha, size, trim)
    p_value = tails.bounded(_udmax_tail(udmax, size, trim))
    tests = [CountTest("UDmax", 0, udmax, *p_value, critical, udmax > critical)]

    @cache
    def within(first: int, end: int) -> float:
        part = y[first:end], design[first:end]
        return _sup_f(*part, (best_split(split_rss(*part), shortest),), hac)

    for breaks, cuts in enumerate(partitions[1:-1], start=1):
        spans = [span for span in pairwise([0, *cuts, len(y)]) if np.ptp(span) >= 2 * shortest]
        if spans:
            # The largest of breaks + 1 independent sup-Wald statistics.
            statistic = max(within(*span) for span in spans)
            one = min(wald_tail(statistic, size, trim), 1 - 1e-16)
            p_value = tails.bounded(-math.expm1((breaks + 1) * math.log1p(-one)))
            critical = wald_critical_value(1 - (1 - alpha) ** (1 / (breaks + 1)), size, trim)
            name = f"supF({breaks + 1}|{breaks})"
            tests.append(
                CountTest(name, breaks, statistic, *p_value, critical, statistic > critical)
            )
    return tuple(tests)


def number_of_breaks(tests: Sequence[CountTest]) -> int:
    """None unless UDmax rejects; then the number beyond which no test does.

    Bai and Perron (2003) advise this, since a test of one more break can fail while several
    are missing.
    """
    return max(test.breaks + 1 for test in tests if test.reject) if tests[0].reject else 0


def udmax_critical_value(alpha: float, size: int, trim: float) -> float:
    """The sup-Wald value, which is exact, and the simulated gap up to that of UDmax."""
    return wald_critical_value(alpha, size, trim) + _gap(alpha, size, trim)


def _udmax_tail(statistic: float, size: int, trim: float) -> float:
    def excess(gap: float) -> float:
        return gap - _gap(wald_tail(statistic - gap, size, trim), size, trim)

    return wald_tail(statistic - brentq(excess, -1e-9, 20, xtol=1e-4), size, trim)


def _gap(tail: float, size: int, trim: float) -> float:
    table = _table()
    gaps = np.array(table["gaps"])
    for value, grid in ((size, table["sizes"]), (trim, table["trims"])):
        gaps = np.apply_along_axis(lambda row, v=value, g=grid: np.interp(v, g, row), 0, gaps)
    return float(np.interp(-tail, -np.array(table["tails"]), gaps))


@cache
def _table() -> dict[str, Any]:
    return json.loads(TABLE.read_text(encoding="utf-8"))


def _sup_f(y: Floats, design: Floats, cuts: Cuts, hac: bool) -> float:
    """The Wald statistic of the breaks at `cuts` against none, over their number."""
    whole, broken = (regime_residuals(y, design[:, 1:], each) for each in ((), cuts))
    total = float(whole @ whole)
    if checks.negligible(math.sqrt(total / len(y)), 1.0):
        return 0.0
    rss = max(float(broken @ broken), SMALLEST_RSS * total)
    gain = max(total - rss, 0) / len(cuts)
    if not hac:
        return gain * (len(y) - (len(cuts) + 1) * design.shape[1]) / rss
    directions = _orthonormal(design)
    inverse_root, _ = hac_inverse_root(directions, whole, broken, len(cuts), directions.shape[1])
    edges = np.array([0, *cuts, len(y)])
    scores = np.add.reduceat(directions * whole[:, None], edges[:-1])
    scores /= np.sqrt(np.diff(edges))[:, None]
    # One over the long-run variance in the direction of the regimes' scores, as in sup-Wald.
    return gain * float(np.sum((scores @ inverse_root) ** 2) / max(np.sum(scores**2), 1e-300))


def _orthonormal(design: Floats) -> Floats:
    """Columns with mean square 1 that span a design, which within one regime may lack full rank."""
    centred = checks.centre(design[:, 1:])
    norms = np.linalg.norm(centred, axis=0)
    span, sizes, _ = np.linalg.svd(centred / np.where(norms > 0, norms, 1), full_matrices=False)
    return np.column_stack([design[:, 0], span[:, sizes > 1e-9] * math.sqrt(len(design))])
