"""The size and dependence of noise, estimated so that outliers do not decide them."""

import math

import numpy as np
from scipy.ndimage import median_filter, percentile_filter

from breakline import checks, long_run
from breakline.arrays import Floats

#: In standard deviations: a value further than this from its regime's level is an outlier.
REACH = 3.0
# The median and the ninth decile of the size of standard normal noise.
_NORMAL_SIZES = np.array([0.6745, 1.645])
_NORMAL_QUARTILE = 1.15
_FEW_SPIKES = 10
#: Of a series with variance 1. Anything less is rounding.
NO_NOISE = 1e-11
# Longer series estimate their spread from this many values, evenly spaced.
_ENOUGH = 20_000
_LOCAL_ROWS = 31


def spread(deviations: Floats) -> float:
    """The standard deviation that the bulk of `deviations` would have if they were normal."""
    sizes = np.abs(deviations)
    # An odd step cannot keep to one phase of the commonest short cycles.
    found = np.max(np.quantile(sizes[:: len(sizes) // _ENOUGH | 1], [0.5, 0.9]) / _NORMAL_SIZES)
    if found > NO_NOISE:
        return float(found)
    # Where most values tie, the others are the data if there are many, and spikes if few.
    others = sizes[sizes > NO_NOISE]
    return float(np.median(others)) if len(others) > _FEW_SPIKES else NO_NOISE


def clipped(deviations: Floats, robust: bool) -> tuple[Floats, float]:
    """`deviations` with outliers pulled in, and the size at which they were cut."""
    cap = REACH * spread(deviations) if robust else math.inf
    return np.clip(deviations, -cap, cap), cap


def from_steps(y: Floats, robust: bool) -> tuple[float, float, float]:
    """A first cap, variance and dependence, from differences, which few breaks can disturb.

    They err on the low side, since too high a penalty would hide the breaks that correct it.
    """
    (near, cap), (far, _) = (clipped(y[lag:] - y[:-lag], robust) for lag in (1, 2))
    one, two = (max(float(steps @ steps) / len(steps), NO_NOISE**2) for steps in (near, far))
    root = min(max(two / one - 1 - 3 / math.sqrt(len(y)), 0), 0.9)
    share = 2 * (1 - root)
    return cap / math.sqrt(share), one / share, (1 + root) / (1 - root)


def dependence(scores: Floats, breaks: int) -> float:
    """The long-run variance of `scores` over their variance, and at least 1."""
    scores = checks.centre(scores)
    variance = scores @ scores / len(scores)
    if variance <= NO_NOISE**2:
        return 1.0
    root = long_run.unbiased_root(scores, 2 * breaks + 1)
    lags = long_run.andrews_lags(scores[1:] - root * scores[:-1])
    return max(float(long_run.recoloured(scores, root, lags) / variance), 1.0)


def without_outliers(y: Floats, *, own_level: bool) -> Floats:
    """y held within reach of its running median, or of zero, at a running spread."""
    width = min(_LOCAL_ROWS, len(y) - 1 | 1)
    level = median_filter(y, size=width, mode="mirror") if own_level else 0.0
    gaps = y - level
    typical = percentile_filter(np.abs(gaps), 75, size=width, mode="mirror") / _NORMAL_QUARTILE
    # A running spread is rough, so the reach is wider than that of the whole series.
    reach = (REACH + 1) * np.where(typical > NO_NOISE, typical, spread(gaps))
    return level + np.clip(gaps, -reach, reach)


def rounding_variance(y: Floats) -> float:
    """What rounding to the series' own resolution would add, for counts and the like."""
    gaps = np.diff(np.unique(y))
    return float(np.median(gaps) ** 2 / 12) if 0 < len(gaps) < len(y) / 2 else 0.0
