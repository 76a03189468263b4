"""A segmentation as a test's result."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from scipy.special import chdtrc, chdtri

from breakline import tails
from breakline.breaks.regimes import Break, Regime, overshoot_quantile
from breakline.results import TestResult
from breakline.segmentation.segments import Segments


@dataclass(frozen=True, kw_only=True)
class ChangepointsResult(TestResult):
    """`statistic` is what a break saves of the cost, in units of what chance alone would."""

    breaks: tuple[Break, ...]
    regimes: tuple[Regime, ...]


@dataclass(frozen=True)
class Search:
    """The chance that a search of `rows` dates finds a break in `changing` parameters.

    Each date counts as an independent χ² test. Neighbours are in fact alike, so this errs on the
    safe side, which leaves room for pairs of breaks and for the error in the noise's estimate.
    """

    rows: int
    changing: int

    def critical_value(self, alpha: float) -> float:
        return float(chdtri(self.changing, -math.expm1(math.log1p(-alpha) / self.rows)))

    def p_value(self, statistic: float) -> tuple[float, tails.Bound]:
        one = float(chdtrc(self.changing, statistic))
        return tails.bounded(-math.expm1(self.rows * math.log1p(-one)) if one < 1 else 1.0)


def describe(
    segments: Segments, search: Search, alpha: float, origin: float, scale: float
) -> Mapping[str, Any]:
    """The fields of a result, for a series that was standardised by `origin` and `scale`."""
    statistic = segments.saving / segments.unit
    p_value, bound = search.p_value(statistic)
    cuts, lengths = segments.edges[1:-1], np.diff(segments.edges)
    with np.errstate(divide="ignore"):
        distances = overshoot_quantile(alpha / 2, 1.0) * segments.unit / segments.contrasts
    reaches = np.ceil(np.minimum(distances, search.rows) - 1e-9).astype(np.int64)
    # A break cannot lie beyond its neighbours.
    earliest = np.maximum(cuts - reaches, segments.edges[:-2] + 1) + 1
    latest = np.minimum(cuts + reaches, segments.edges[2:] - 1) + 1
    sigmas = scale * np.sqrt(np.maximum(segments.variances, 0))
    errors = sigmas * np.sqrt(segments.dependence / lengths)
    rows = partial(zip, strict=True)
    return {
        "statistic": statistic,
        "p_value": p_value,
        "p_value_bound": bound,
        "critical_values": tails.critical_values(search.critical_value),
        "alpha": alpha,
        "reject": p_value < alpha,
        "observations": search.rows,
        "break_index": int(cuts[0]) + 1 if len(cuts) else None,
        "breaks": tuple(
            Break(break_index=cut + 1, interval=(first, last))
            for cut, first, last in rows(cuts.tolist(), earliest.tolist(), latest.tolist())
        ),
        "regimes": tuple(
            Regime(
                start=int(end - length) + 1,
                end=int(end),
                coefficients={"intercept": origin + scale * float(mean)},
                standard_errors={"intercept": float(error)},
                sigma=float(sigma),
            )
            for end, length, mean, error, sigma in rows(
                segments.edges[1:], lengths, segments.means, errors, sigmas
            )
        ),
    }
