"""Chooses among descriptions of a series: constant, trending, broken or integrated.

Each test alone takes the other departures for its own: a trend for breaks, a break for a unit
root. Here all the descriptions compete, each with autoregressive errors. A description's score
is its deviance plus, for each thing that it claims, the critical value of that claim's test.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise, product
from operator import attrgetter
from typing import Literal

import numpy as np
from scipy.ndimage import median_filter
from scipy.special import chdtri

from breakline import checks
from breakline.arrays import Floats
from breakline.breaks.partition import Cuts, greedy_partitions
from breakline.breaks.wald_distribution import wald_critical_value
from breakline.segmentation.changepoints import changepoints
from breakline.segmentation.clustering import clustering
from breakline.segmentation.variance_breaks import variance_breaks

Kind = Literal["stable", "broken", "trending", "integrated"]

MAX_BREAKS = 8
_MAX_TREND_BREAKS = 3
# A shorter excursion is pulled in as a spike.
_SHORTEST_REGIME = 8
# For the price of a break. In long samples the true share is smaller, but BIC then charges more.
_TRIM = 0.02
# The search for more breaks stops after this many in a row fail to pay for themselves.
_PATIENCE = 2
_FEW_SPIKES = 10
_LITTLE_PERSISTENCE, _MUCH_PERSISTENCE = 0.25, 0.75
# Of a series with variance 1. Anything less is rounding, and must not choose a description.
_NO_NOISE = 1e-14
# In units of deviance: a likelihood ratio of about 7.
_NEARLY_AS_GOOD = 4.0

_score = attrgetter("score")


@dataclass(frozen=True)
class Description:
    """One account of a series, and how well it fits."""

    integrated: bool
    trend: bool
    cuts: Cuts
    score: float
    #: The sum of the errors' autoregressive coefficients; of their differences if integrated.
    persistence: float
    #: What the description leaves unexplained, for all but the first few rows.
    innovations: Floats

    @property
    def kind(self) -> Kind:
        if self.integrated:
            return "integrated"
        return "broken" if self.cuts else "trending" if self.trend else "stable"


@dataclass(frozen=True)
class Structure:
    """The best description, and where its innovations change in spread."""

    best: Description
    #: Another kind of description that fits nearly as well.
    rival: Kind | None
    volatility_cuts: Cuts
    #: The spread in each stretch between those cuts, relative to the first.
    spreads: tuple[float, ...]
    #: Whether the volatility comes in passing clusters.
    clustered: bool


def find_structure(
    y: Floats, basis: Floats, alpha: float, *, wander: bool = True, returns: bool = False
) -> Structure:
    """Describes y (n,), of variance 1, given regressors `basis` (n, k) with the intercept first.

    Without `wander`, trends and unit roots are not considered. `returns` says that a test has
    rejected the unit root, which a description may not overrule.
    """
    # Three kinds of departure from stability share the level: breaks, trend and volatility.
    level = alpha / 3
    shifts, steps = _level_shifts(y, basis, alpha)
    y = _without_spikes(y, basis, steps)
    search = _Search(y, basis, level, wander, returns, shifts)
    best, *others = search.ranked(np.ones(len(y)))
    cuts, spreads = _volatility(best.innovations, len(y), alpha)
    if cuts:
        # Unweighted, the noise of a wild stretch would pass for breaks.
        scales = np.repeat(spreads, np.diff([0, *cuts, len(y)]))
        best, *others = search.ranked(1 / np.maximum(scales, 0.05 * scales.max()))
        cuts, spreads = _volatility(best.innovations, len(y), alpha)
    close = (other.kind for other in others if other.score < best.score + _NEARLY_AS_GOOD)
    rival = next((kind for kind in close if kind != best.kind), None)
    clustered = best.innovations.var() > _NO_NOISE and clustering(best.innovations).clear
    return Structure(best, rival, cuts, tuple((spreads / spreads[0]).tolist()), bool(clustered))


class _Search:
    """The candidate dates of one series, and the descriptions built on them."""

    def __init__(
        self, y: Floats, basis: Floats, level: float, wander: bool, returns: bool, shifts: Cuts
    ) -> None:
        rows, size = basis.shape
        self.y, self.basis, self.level = y, basis, level
        self.sloped = np.hstack([basis, np.linspace(-1, 1, rows)[:, None]])
        self.lags = min(int(4 * (rows / 100) ** 0.25), 12)
        self.trend_price = float(chdtri(1, level))
        shortest = max(_SHORTEST_REGIME, 2 * size + 4)
        #: The cuts to try, without a trend and with one.
        self.partitions = {False: greedy_partitions(y, basis, shortest, MAX_BREAKS)}
        self.wander, self.returns, self.shifts = wander, returns, shifts
        if wander:
            shortest = max(shortest, 12, rows // 20)
            self.partitions[True] = greedy_partitions(y, self.sloped, shortest, _MAX_TREND_BREAKS)
            steps = np.diff(y - basis @ _solve(basis, y))
            self.drift_cuts = greedy_partitions(steps, basis[1:, :1], shortest, _MAX_TREND_BREAKS)

    def ranked(self, weights: Floats) -> list[Description]:
        """The descriptions tried, best first."""
        weights = weights[self.lags :]
        found = [each for trend in self.partitions for each in self._with_breaks(trend, weights)]
        constant, step = found[0], found[min(1, len(found) - 1)]
        stepped = [self._stepped(weights)] if self.shifts else []
        found += stepped
        if self.wander:
            # Errors with a unit root make a description integrated, whatever it calls itself.
            found = [each for each in found if each.persistence < 1 - 2 / len(self.y)]
            best = min(found, key=_score, default=constant)
            # Steps without noise would fit as well as the jumps of a walk that never moves.
            if not found or (best.innovations.var() > _NO_NOISE and not self.returns):
                found += self._random_walks(best.cuts, weights)
        found.sort(key=_score)
        if stepped and stepped[0].persistence < _LITTLE_PERSISTENCE:
            # Steps fitted to a wandering series leave persistent errors. These leave none, so a
            # walk, or something close to one, could win only by imitating them.
            found.sort(key=lambda each: each.integrated or each.persistence > _MUCH_PERSISTENCE)
        line = found[0]
        if line.kind == "trending" and step.kind == "broken" and step.score < constant.score:
            # Both beat a constant, so the search for a date has been paid for once already.
            step_deviance = step.score - self._break_price(self.basis)
            if step_deviance + _NEARLY_AS_GOOD < line.score - self.trend_price:
                found.sort(key=lambda description: description is not step)
        return found

    def _with_breaks(self, trend: bool, weights: Floats) -> Iterator[Description]:
        least, misses = math.inf, 0
        for cuts in [(), *self.partitions[trend]]:
            description = self._stationary(trend, cuts, weights)
            yield description
            misses = 0 if description.score < least else misses + 1
            least = min(least, description.score)
            if misses > _PATIENCE:
                return

    def _stationary(self, trend: bool, cuts: Cuts, weights: Floats) -> Description:
        changing = self.sloped if trend else self.basis
        rows, size = changing.shape
        design = np.zeros((rows, size * (len(cuts) + 1)), order="F")
        for i, (first, end) in enumerate(pairwise([0, *cuts, rows])):
            design[first:end, i * size : (i + 1) * size] = changing[first:end]
        deviance, persistence, innovations = _fit(self.y, design, self.lags, weights)
        price = len(cuts) * self._break_price(changing) + _price_of_mean_reversion(3 * self.level)
        price += trend * (len(cuts) + 1) * self.trend_price
        return Description(False, trend, cuts, deviance + price, persistence, innovations)

    def _stepped(self, weights: Floats) -> Description:
        """The level shifts of the exact search. There may be too many for a column each."""
        edges = np.array([0, *self.shifts, len(self.y)])
        shares = np.pad(weights, (self.lags, 0), "edge") ** 2
        means = np.add.reduceat(shares * self.y, edges[:-1]) / np.add.reduceat(shares, edges[:-1])
        errors = self.y - np.repeat(means, np.diff(edges))
        deviance, persistence, innovations = _fit(errors, self.basis, self.lags, weights)
        price = len(self.shifts) * self._break_price(self.basis)
        price += _price_of_mean_reversion(3 * self.level)
        return Description(False, False, self.shifts, deviance + price, persistence, innovations)

    def _random_walks(self, rival_cuts: Cuts, weights: Floats) -> Iterator[Description]:
        """With and without drift. Jumps at the rival's breaks stand in for heavy tails."""
        jumps = sorted(rival_cuts, key=lambda cut: -abs(self.y[cut] - self.y[cut - 1]))[:MAX_BREAKS]
        for count, drifts in product(range(len(jumps) + 1), ((), (0,))):
            yield self._integrated(drifts, tuple(jumps[:count]), weights)
        for cuts in self.drift_cuts:
            yield self._integrated((0, *cuts), (), weights)

    def _integrated(self, drifts: Cuts, jumps: Cuts, weights: Floats) -> Description:
        """A random walk that takes a new drift at each step of `drifts`."""
        steps = np.diff(self.y)
        position = np.arange(len(steps))[:, None]
        dummies = [position + 1 == np.array(jumps), position >= np.array(drifts)]
        design = np.hstack([np.diff(self.basis[:, 1:], axis=0), *dummies])
        deviance, persistence, innovations = _fit(steps, design, self.lags - 1, weights)
        price = (len(jumps) + len(drifts[1:])) * self._break_price(self.basis[:, :1])
        price += bool(drifts) * self.trend_price
        return Description(True, bool(drifts), (), deviance + price, persistence, innovations)

    def _break_price(self, changing: Floats) -> float:
        rows, size = changing.shape
        return max(wald_critical_value(self.level, size, _TRIM), (size + 1) * math.log(rows))


def _price_of_mean_reversion(alpha: float) -> float:
    """The likelihood-ratio critical value of Dickey and Fuller's Φ₁: 9.2 at 5%, 12.9 at 1%."""
    return 2.3 * (1 - math.log(alpha))


def _fit(y: Floats, design: Floats, lags: int, weights: Floats) -> tuple[float, float, Floats]:
    """Regression with AR errors, by one Cochrane-Orcutt step, on all but the first `lags` rows.

    Returns the deviance with BIC's charge for the lags, their sum and the innovations.
    """
    errors = y - design @ _solve(design, y)
    _, roots = _autoregression(errors, lags, weights)
    filtered = _filtered(design, roots, lags) * weights[:, None]
    errors -= design @ _solve(filtered, _filtered(errors, roots, lags) * weights)
    deviance, roots = _autoregression(errors, lags, weights)
    return deviance, float(roots.sum()), _filtered(errors, roots, lags)


def _solve(design: Floats, y: Floats) -> Floats:
    return np.linalg.lstsq(design.T @ design, design.T @ y, rcond=1e-13)[0].astype(np.float64)


def _filtered(values: Floats, roots: Floats, lags: int) -> Floats:
    filtered = values[lags:].copy(order="K")
    for lag, root in enumerate(roots, start=1):
        filtered -= root * values[lags - lag : -lag]
    return filtered


def _autoregression(errors: Floats, lags: int, weights: Floats) -> tuple[float, Floats]:
    rows = len(weights)
    columns = np.array([errors[lags - lag :][:rows] * weights for lag in range(lags + 1)])
    moments = columns @ columns.T
    floor = _NO_NOISE * max(weights @ weights, moments[0, 0])
    fits = []
    for order in range(lags + 1):
        used = slice(1, order + 1)
        roots = np.linalg.lstsq(moments[used, used], moments[used, 0], rcond=1e-13)[0]
        rss = max(moments[0, 0] - roots @ moments[used, 0], floor)
        fits.append((rows * math.log(rss) + order * math.log(rows), roots))
    return min(fits, key=lambda fit: fit[0])


def _without_spikes(y: Floats, basis: Floats, shifts: Floats) -> Floats:
    """y with isolated outliers pulled in. Known `shifts` survive, and so do long steps."""
    fitted = shifts + basis @ _solve(basis, y - shifts)
    residuals = y - fitted
    level = median_filter(residuals, size=2 * _SHORTEST_REGIME - 1, mode="mirror")
    gaps = residuals - level
    # The spread is local, or a volatile stretch would count as outliers.
    steps = np.abs(np.diff(residuals, prepend=residuals[1]))
    spread = np.maximum(median_filter(steps, size=min(41, len(y))), np.median(steps))
    # Where most values tie, the others are the data if there are many, and spikes if few.
    among_ties = 2 * steps.mean() if np.count_nonzero(gaps) > _FEW_SPIKES else 0
    reach = 4 * np.where(spread > 0, spread, among_ties)
    cleaned = checks.centre(fitted + level + np.clip(gaps, -reach, reach))
    return cleaned / (checks.root_mean_square(cleaned) or 1)


def _level_shifts(y: Floats, basis: Floats, alpha: float) -> tuple[Cuts, Floats]:
    """The cuts and the step function (n,) of `changepoints`, which has no limit on their number."""
    if basis.shape[1] > 1:
        return (), np.zeros(len(y))
    found = changepoints(y, alpha=alpha)
    levels = [regime.coefficients["intercept"] for regime in found.regimes]
    cuts = tuple(each.break_index - 1 for each in found.breaks)
    return cuts, np.repeat(levels, np.diff([0, *cuts, len(y)]))


def _volatility(innovations: Floats, rows: int, alpha: float) -> tuple[Cuts, Floats]:
    """The cuts of `variance_breaks`, and the spread between them."""
    if innovations.var() <= _NO_NOISE:
        return (), np.ones(1)
    found = variance_breaks(checks.standardized(innovations), alpha=alpha)
    cuts = tuple(each.break_index - 1 + rows - len(innovations) for each in found.breaks)
    return cuts, np.maximum([regime.sigma for regime in found.regimes], 1e-7)
