"""After a crossing: when the change began, whether it is a step or a drift, and how large it is."""

from dataclasses import dataclass, replace

import numpy as np

from breakline.arrays import Floats
from breakline.monitoring.auto import tuning
from breakline.monitoring.auto.boundaries import lasting_trend
from breakline.monitoring.auto.state import PLAIN, RING, Record
from breakline.monitoring.cusum.window_fit import median


@dataclass(frozen=True)
class Change:
    """Levels are those of a baseline's residuals; `term` is what the baseline adds to them."""

    baseline: int
    side: float
    #: The rows before the change, and the moment of its first.
    began: int
    moment: float
    before: float
    after: float
    term: float
    is_drift: bool = False
    #: Whether it is taken for a step only because a drift has not shown clearly enough.
    may_be_drift: bool = False
    #: What the term would add, had no allowance been made for an edge that comes early or late.
    edge: float = 0.0

    @property
    def size(self) -> float:
        return self.side * (self.after - self.before)


def latest(state: Record, baseline: int, stage: int, count: int = RING) -> Floats:
    """A baseline's values since the last change, oldest first."""
    windows, end = state["windows"][baseline, stage], int(state["rows"]) // tuning.BLOCK**stage
    positions = np.arange(end - min(int(windows["held"]), count), end)
    return windows["values"][positions % RING].astype(float)


def _starts(state: Record, stage: int, count: int) -> Floats:
    end = int(state["rows"]) // tuning.BLOCK**stage
    return state["stages"][stage]["starts"][np.arange(end - count, end) % RING]


def _without_strays(values: Floats) -> Floats:
    """Values far from the median of their five become that median. A step stays as it is."""
    around = (np.arange(len(values))[:, None] + np.arange(-2, 3)).clip(0, len(values) - 1)
    medians = np.sort(values[around])[:, 2]
    return np.where(np.abs(values - medians) > 4 * median(np.abs(np.diff(values))), medians, values)


def _fit(shapes: Floats, values: Floats) -> tuple[int, float, float]:
    """The row of `shapes` that explains most as a rise, its size, and the squares left."""
    shapes, values = shapes - shapes.mean(axis=1, keepdims=True), values - values.mean()
    products, squares = shapes @ values, (shapes**2).sum(axis=1) + 1e-300
    best = int(np.argmax(products * np.abs(products) / squares))
    size = float(products[best] / squares[best])
    return best, size, max(float(values @ values - size * products[best]), 0.0)


def _steps(n: int, first: int, last: int) -> Floats:
    return (np.arange(n) >= np.arange(first, last + 1)[:, None]).astype(float)


def date_change(state: Record) -> Change:
    """The change behind the crossing that stopped the loop."""
    stage, length = int(state["crossing_stage"]), int(state["crossing_length"])
    baseline, side = int(state["crossing_baseline"]), float(state["crossing_side"])
    window, block = tuning.LENGTHS[length], tuning.BLOCK**stage
    values = _without_strays(latest(state, baseline, stage))
    n, starts = len(values), _starts(state, stage, len(values))
    slope = float(state["stages"][stage]["gauges"][length]["slope"])
    trend = slope * (starts - starts[-1])
    if np.var(values[:-window] - trend[:-window]) > np.var(values[:-window]):
        trend = 0 * trend
    # The step is sought in the window or shortly before it, against the values that it was
    # compared with.
    first = max(n - 2 * window - tuning.REFERENCE * tuning.STRETCHES[length], 0)
    rising, m = (side * (values - trend))[first:], n - first
    earliest = max(m - 2 * window - 6, 1)
    offset, _, step_left = _fit(_steps(m, earliest, m - 2), rising)
    start = first + earliest + offset
    ramps = (np.arange(m) - np.arange(m - 2)[:, None]).clip(0).astype(float)
    foot, gain, ramp_left = _fit(ramps, rising)
    evidence = (step_left - ramp_left) / (min(step_left, ramp_left) / (m - 3) + 1e-300)
    # A series that has a trend is more likely than another to change it.
    evidence += tuning.TREND_EVIDENCE * bool(lasting_trend(state))
    is_long = m - 1 - foot >= max(tuning.SHORTEST_DRIFT / block, 5)
    is_drift = bool(gain > 0 and is_long and evidence > tuning.RAMP_EVIDENCE)
    is_young = n - start < min(tuning.YOUNG_STEP, tuning.SETTLED[0] / block)
    may_be_drift = bool(gain > 0 and evidence > -tuning.STEP_EVIDENCE * is_young)

    if is_drift:
        start = first + foot + 1
        after = float((side * (rising - gain * ramps[foot])).mean() + side * gain * ramps[foot, -1])
        before = after - side * gain * ramps[foot, -1] + float(trend[start - 1])
        term = float((latest(state, PLAIN, stage, 1) - latest(state, baseline, stage, 1))[0])
    else:
        before = float((values - trend)[max(start - tuning.REFERENCE, 0) : start].mean())
        before += median(trend[start:])
        after = median(latest(state, baseline, stage, n - start))
        term = median(latest(state, PLAIN, stage, n - start)) - after
        # Just after a recovery, the values before are the rest of that return.
        long_run = float(state["windows"][baseline, stage]["long_run"])
        if n < min(RING, state["rows"] // block) and side * before < side * long_run < side * after:
            before = long_run
    began = (int(state["rows"]) // block - (n - start)) * block
    moment = float(starts[start])
    if not is_drift:
        began, moment = _refine(state, baseline, stage, side, began, moment)
    applied = float((latest(state, PLAIN, 0, 1) - latest(state, baseline, 0, 1))[0])
    edge = float(state["rhythms"][baseline]["term"]) - applied
    return Change(baseline, side, began, moment, before, after, term, is_drift, may_be_drift, edge)


def _refine(
    state: Record, baseline: int, stage: int, side: float, began: int, moment: float
) -> tuple[int, float]:
    """Dates a step within its block, by the finer stages that still hold that far back."""
    for finer in range(stage - 1, -1, -1):
        values, block = latest(state, baseline, finer), tuning.BLOCK**finer
        n, end = len(values), int(state["rows"]) // block
        guess = n - (end - began // block)
        first, last = guess - tuning.BLOCK, min(guess + tuning.BLOCK, n - 2)
        if first < 1:
            break
        start = first + _fit(_steps(n, first, last), side * _without_strays(values))[0]
        began, moment = (end - (n - start)) * block, float(_starts(state, finer, n)[start])
    return began, moment


def present(state: Record, baseline: int, side: float, before: float) -> Change:
    """The last three rows as a step from `before`."""
    after, plain = (median(latest(state, each, 0, 3)) for each in (baseline, PLAIN))
    began, moment = int(state["rows"]) - 3, float(_starts(state, 0, 3)[0])
    return Change(baseline, side, began, moment, before, after, plain - after)


def so_far(state: Record, episode: Record) -> Change:
    """From the level before an episode to the present."""
    side, before = float(episode["direction"]), float(episode["before"])
    now = present(state, int(episode["baseline"]), side, before)
    began, moment = int(episode["began"]), float(episode["began_moment"])
    return replace(now, began=began, moment=moment, is_drift=bool(episode["is_drift"]))


def steady_climb(state: Record) -> Change:
    climb, baseline = state["climbs"][state["steady_climb"]], int(state["baseline"])
    side, before = float(np.sign(climb["last"] - climb["first"])), float(climb["first"])
    now = present(state, baseline, side, before)
    began, moment = int(climb["first_row"]), float(climb["first_moment"])
    return Change(baseline, side, began, moment, before, now.after, now.term, is_drift=True)
