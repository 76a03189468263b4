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
from scipy.stats import rankdata

from breakline import checks
from breakline.arrays import Floats
from breakline.breaks.partition import Cuts, greedy_partitions
from breakline.breaks.wald_distribution import wald_critical_value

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
# In standard errors.
_CLEAR_CHANGE = 3.0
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


def find_structure(y: Floats, basis: Floats, alpha: float, wander: bool = True) -> Structure:
    """Describes y (n,), of variance 1, given regressors `basis` (n, k) with the intercept first.

    Without `wander`, trends and unit roots are not considered.
    """
    # Three kinds of departure from stability share the level: breaks, trend and volatility.
    level = alpha / 3
    y = _without_spikes(y, basis)
    search = _Search(y, basis, level, wander)
    best, *others = search.ranked(np.ones(len(y)))
    cuts, spreads = _volatility(best.innovations, len(y), level)
    if cuts:
        # Unweighted, the noise of a wild stretch would pass for breaks.
        scales = np.repeat(spreads, np.diff([0, *cuts, len(y)]))
        best, *others = search.ranked(1 / np.maximum(scales, 0.05 * scales.max()))
        cuts, spreads = _volatility(best.innovations, len(y), level)
    close = (other.kind for other in others if other.score < best.score + _NEARLY_AS_GOOD)
    rival = next((kind for kind in close if kind != best.kind), None)
    return Structure(best, rival, cuts, tuple((spreads / spreads[0]).tolist()))


class _Search:
    """The candidate dates of one series, and the descriptions built on them."""

    def __init__(self, y: Floats, basis: Floats, level: float, wander: bool) -> None:
        rows, size = basis.shape
        self.y, self.basis, self.level = y, basis, level
        self.sloped = np.hstack([basis, np.linspace(-1, 1, rows)[:, None]])
        self.lags = min(int(4 * (rows / 100) ** 0.25), 12)
        self.trend_price = float(chdtri(1, level))
        shortest = max(_SHORTEST_REGIME, 2 * size + 4)
        #: The cuts to try, without a trend and with one.
        self.partitions = {False: greedy_partitions(y, basis, shortest, MAX_BREAKS)}
        self.wander = wander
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
        if self.wander:
            # Errors with a unit root make a description integrated, whatever it calls itself.
            found = [each for each in found if each.persistence < 1 - 2 / len(self.y)]
            best = min(found, key=_score, default=constant)
            # Steps without noise would fit as well as the jumps of a walk that never moves.
            if not found or best.innovations.var() > _NO_NOISE:
                found += self._random_walks(best.cuts, weights)
        found.sort(key=_score)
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

    def _random_walks(self, rival_cuts: Cuts, weights: Floats) -> Iterator[Description]:
        """With and without drift. Jumps at the rival's breaks stand in for heavy tails."""
        jumps = sorted(rival_cuts, key=lambda cut: -abs(self.y[cut] - self.y[cut - 1]))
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


def _without_spikes(y: Floats, basis: Floats) -> Floats:
    """y with isolated outliers pulled in. A running median follows steps, so they survive."""
    fitted = basis @ _solve(basis, y)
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


def _volatility(innovations: Floats, rows: int, level: float) -> tuple[Cuts, Floats]:
    """Breaks in Mood's scores, the squared ranks of the innovations' sizes, and the spreads."""
    sizes = np.abs(innovations - np.median(innovations)).round(7)
    if sizes.max() == sizes.min():
        return (), np.ones(1)
    scores = checks.standardized(rankdata(sizes) ** 2)
    ones = np.ones((len(scores), 1))
    cuts = list(_Search(scores, ones, level, wander=False).ranked(ones[:, 0])[0].cuts)
    while True:
        spreads = np.array([max(part.mean(), 1e-7) for part in np.split(sizes, cuts)])
        # Ties in one stretch make the ranks of another look unusually steady, so each change
        # must also stand out in the spreads. The sizes of normal noise vary by 0.76 of their mean.
        shares = 1 / np.diff([0, *cuts, len(sizes)])
        evidence = np.abs(np.diff(np.log(spreads))) / (0.76 * np.sqrt(shares[1:] + shares[:-1]))
        if not cuts or evidence.min() > _CLEAR_CHANGE:
            break
        del cuts[evidence.argmin()]
    return tuple(cut + rows - len(scores) for cut in cuts), spreads
