"""Finds a break inside the training rows: a step, a warm-up, or an outage that came and went.

Trained on, such a break passes for wide and persistent noise, and hides the changes after it.
Stretches that come more than once are a pattern of the series, and are left alone.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from breakline.arrays import Floats
from breakline.monitoring.cusum.least_squares import ROUNDING
from breakline.monitoring.cusum.window_fit import Fit, fit_window, median, spread
from breakline.monitoring.regression.plan import Plan
from breakline.monitoring.regression.rows import Window
from breakline.monitoring.regression.state import State
from breakline.monitoring.robust import seasons, tuning

_REFINEMENTS = 3


@dataclass(frozen=True)
class Disturbance:
    """Rows `start` to `stop` - 1 of a window lie `size` from the fit to the other rows."""

    start: int
    stop: int
    size: float
    #: The t statistic of `size`.
    strength: float
    coefficients: Floats
    residuals: Floats  # (n,)
    scale: float

    def is_abrupt(self, edge: int) -> bool:
        """Whether the level moves at once on reaching row `edge`."""
        jump = median(self.residuals[edge : edge + 3]) - median(self.residuals[edge - 3 : edge])
        return abs(jump) >= tuning.ABRUPT_SHARE * abs(self.size)


@dataclass(frozen=True)
class _Rows:
    """The training rows without their lags, which would absorb a step."""

    design: Floats
    y: Floats
    positions: np.ndarray
    periods: tuple[int, ...]
    rounding: float

    def fit(self, used: np.ndarray | slice) -> tuple[Fit, Floats]:
        """The fit to some of the rows, and the residuals of all."""
        positions = self.positions[used]
        fit = fit_window(
            self.design[used], self.y[used], robust=True, index=positions, periods=self.periods
        )
        residuals = self.y - self.design @ fit.coefficients
        for profile in fit.profiles:
            residuals -= profile[self.positions % len(profile)]
        return fit, residuals


def find_disturbance(plan: Plan, state: State, window: Window) -> Disturbance | None:
    """A stretch far from the other rows. At the window's end it may be too short to judge yet."""
    if len(window.y) < 4 * tuning.SHORTEST_BREAK:
        return None
    design = window.design[:, : len(plan.columns) - plan.settings.lags]
    rounding = ROUNDING * float(state.progress["magnitude"][0])
    rows = _Rows(design, window.y, seasons.positions(state, window), plan.periods, rounding)
    is_plain = design.shape[1] == 1 and not plan.periods
    for start, stop in _candidates(window.y if is_plain else rows.fit(slice(None))[1], is_plain):
        if found := _judge(rows, start, stop):
            return found
    return None


def mend(plan: Plan, state: State, window: Window, found: Disturbance) -> None:
    """Fills the stretch's place in the ring with the fit, plus the errors of the other rows."""
    stretch, y = slice(found.start, found.stop), window.y.copy()
    errors = np.delete(found.residuals, stretch)
    # A fit leaves errors that are narrower than those to come.
    widening = found.scale / spread(errors) if spread(errors) else 1.0
    y[stretch] += widening * np.resize(errors, found.stop - found.start) - found.residuals[stretch]
    y += state.origin[-1]
    column, lags = len(plan.columns) - plan.fixed, plan.settings.lags
    state.recent[window.slots[stretch], column] = y[stretch]
    for lag in range(1, lags + 1):
        rows = np.arange(found.start + lag, min(found.stop + lag, len(y)))
        state.recent[window.slots[rows], column - lags + lag - 1] = y[rows - lag]
        state.lagged[lag - 1] = y[-lag]


def _candidates(residuals: Floats, is_plain: bool) -> Iterator[tuple[int, int]]:
    """Stretches to try, each the smaller part of the window."""
    n, reach = len(residuals), tuning.SHORTEST_BREAK // 2
    padded = np.concatenate([residuals[reach:0:-1], residuals, np.full(reach, residuals[-1])])
    held = np.sort(np.lib.stride_tricks.sliding_window_view(padded, 2 * reach + 1))[:, reach]
    noise = spread(np.diff(residuals)) / math.sqrt(2)
    if np.ptp(held) <= tuning.SMALLEST_BREAK * noise:
        return
    high = held > held.min() / 2 + held.max() / 2
    if high.any() and not high.all():
        high = held > median(held[high]) / 2 + median(held[~high]) / 2
    edges = (np.flatnonzero(np.diff(high)) + 1).tolist()
    if len(edges) == 2 and edges[1] - edges[0] <= n // 2:
        yield edges[0], edges[1]
    elif len(edges) == 2:
        # The middle is what is usual. Later rounds see to the other end.
        yield (0, edges[0]) if edges[0] >= n - edges[1] else (edges[1], n)
    elif len(edges) == 1:
        yield _smaller_side(edges[0], n)
    if not is_plain:
        # A trend or a profile absorbs part of a step, but not its edge.
        yield _smaller_side(int(np.abs(np.diff(held)).argmax()) + 1, n)


def _smaller_side(edge: int, n: int) -> tuple[int, int]:
    return (0, edge) if edge <= n // 2 else (edge, n)


def _judge(rows: _Rows, start: int, stop: int) -> Disturbance | None:
    n = len(rows.y)
    for attempt in range(_REFINEMENTS):
        others = np.r_[0:start, stop:n]
        fit, residuals = rows.fit(others)
        size = median(residuals[start:stop])
        far = math.copysign(1, size) * residuals > max(tuning.CLIP * fit.scale, rows.rounding)
        first, last = _widened(far, start, stop)
        if (first, last) == (start, stop) or attempt + 1 == _REFINEMENTS or last - first > n // 2:
            break
        start, stop = first, last
    length = stop - start
    if abs(size) <= 100 * rows.rounding or length < (2 if stop == n else tuning.SHORTEST_BREAK):
        return None

    # In units of the size. Where most values tie, only the mean square shows the noise.
    errors = (residuals[others] / size).clip(-0.5, 0.5)
    scale = max(fit.scale / abs(size), math.sqrt(errors @ errors / len(errors)), 1e-9)
    nearest = np.sort(residuals[start:stop] / size)[length // 10]
    errors = errors.clip(-tuning.CLIP * scale, tuning.CLIP * scale)
    rho = float(errors[1:] @ errors[:-1]) / max(float(errors @ errors), 1e-300)
    rho = min(max(rho + (2 + 4 * rho) / len(errors), 0.0), 0.99)
    # The mean of a few persistent rows is no noisier than one of them.
    variance = sum(min((1 + rho) / (1 - rho) / count, 1.0) for count in (length, len(errors)))
    strength = 1 / (scale * math.sqrt(variance))
    if min(1, 2 * nearest) < tuning.SMALLEST_BREAK * scale or strength < tuning.BREAK_T:
        return None
    return Disturbance(start, stop, size, strength, fit.coefficients, residuals, fit.scale)


def _widened(far: np.ndarray, start: int, stop: int) -> tuple[int, int]:
    while start and far[start - 1]:
        start -= 1
    while stop < len(far) and far[stop]:
        stop += 1
    return start, stop
