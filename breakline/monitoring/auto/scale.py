"""The scale on which values are compared: logarithmic above a knee, and linear below it.

So a fall of 90% is as far as a tenfold rise, and zero is an ordinary value. A series that takes
both signs gets a knee far beyond its values.
"""

import math
from itertools import pairwise
from statistics import median

import numpy as np

from breakline.compiled import inlined
from breakline.monitoring.auto import tuning
from breakline.monitoring.auto.state import PROFILE, RING, Record
from breakline.monitoring.transforms import DIFF, LOG, LOG_DIFF

#: One negative value may be a code for "unknown".
SIGNED_AFTER = 2
_FAR = 1e4
_SMALLEST_KNEE, _HUGE = 1e-150, 1e150


@inlined
def to_scale(state: Record, value: float) -> float:
    if state.knee == 0:
        if value == 0:
            return 0.0
        # After nothing but zeros, the first value is the best guess at the unit.
        state.knee = max(abs(value), _SMALLEST_KNEE) * (_FAR if is_signed(state) else 1.0)
    return math.asinh(value / state.knee) - state.origin


@inlined
def from_scale(state: Record, level: float) -> float:
    value = float(state["knee"]) * math.sinh(min(max(level + state["origin"], -700.0), 700.0))
    return min(max(value, -_HUGE if state["negatives"] else 0.0), _HUGE)


@inlined
def is_signed(state: Record) -> bool:
    return state["negatives"] >= SIGNED_AFTER


@inlined
def rounding(state: Record, level: float) -> float:
    """Contrasts this small near `level` come from the arithmetic."""
    return 1e-6 * abs(level) + 1e-10 * abs(state["origin"]) + 1e-18


def choose_scale(state: Record, values: list[float]) -> None:
    """From the first values."""
    negatives = sum(value < 0 for value in values)
    signed = state["transform"] in (DIFF, LOG_DIFF) or negatives >= SIGNED_AFTER
    state["negatives"] = SIGNED_AFTER * signed
    if not any(values):
        return
    size = median(abs(value) for value in values if value)
    if signed or state["transform"] == LOG:
        knee = size * _FAR if signed else size / _FAR**2
    else:
        # Small counts are not known in proportion: from 0 to 1 is no collapse in reverse.
        unit = min((b - a for a, b in pairwise(sorted(set(values)))), default=math.inf)
        knee = max(tuning.KNEE * size, unit if unit <= size else 0.0)
    state["knee"] = knee = max(knee, _SMALLEST_KNEE)
    state["origin"] = math.asinh(median(values) / knee)


def make_linear(state: Record) -> None:
    """Carries what was learned over to the scale of a series with both signs."""
    knee, origin = float(state["knee"]), float(state["origin"])
    windows, gauges = state["windows"], state["stages"]["gauges"]
    episodes = state["episodes"]
    usual = float(windows[0, 0]["references"][(state["rows"] - 1) % RING]) + origin
    new_knee = _FAR * knee * math.cosh(usual)
    levels = [windows[name] for name in ("long_run", "values", "references", "ordered")]
    levels += [state["rhythms"]["level"], state["climbs"]["last"], state["climbs"]["first"]]
    levels += [episodes["before"]]
    sizes = [state["stages"]["noise"], state["stages"]["last_step"], state["profiles"][:PROFILE]]
    (sizes if state["by_clock"] else levels).append(state["profiles"][PROFILE:])
    for level in levels:
        level[...] = np.arcsinh(
            np.sinh((level.astype(float) + origin).clip(-600, 600)) * (knee / new_knee)
        )
    sizes += [episodes[name] for name in ("size", "tolerance", "announce_at")]
    sizes += [
        state["rhythms"][name]
        for name in ("term", "below", "above", "slot_sum", "error", "plain_error")
    ]
    sizes += [
        gauges[name]
        for name in (
            "usual",
            "noise",
            "slope",
            "expected",
            "boundary",
            "gap_boundary",
            "records",
            "held_boundary",
        )
    ]
    for size in sizes:
        size /= _FAR  # The ratio of the two scales' slopes at the usual level.
    gauges["run"], state["climbs"]["blocks"] = 0, 0
    state["knee"], state["origin"] = new_knee, 0.0
