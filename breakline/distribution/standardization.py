"""Removes a changing mean and variance, and describes what was removed."""

from dataclasses import dataclass

import numpy as np

from breakline import checks
from breakline.arrays import Floats, Integers
from breakline.distribution.families import Family
from breakline.distribution.smoothing import UNDERSMOOTHING, Regression
from breakline.errors import InputError

# Of the largest local variance: below this, a convolution's rounding takes over.
_NO_VARIANCE = 1e-13
# A local line can dip to zero or below, so it is held to this share of the local constant.
_LINE_FLOOR = 0.25
_PROFILE_POINTS, _QQ_POINTS = 1000, 500


@dataclass(frozen=True)
class Standardization:
    """y = `mean` + `deviation` · z at each time, with the two widths in observations."""

    y: Floats
    mean: Floats
    deviation: Floats
    #: z, perhaps standardised once more over the whole sample.
    scores: Floats
    #: None where the mean and variance are known.
    mean_width: float | None
    variance_width: float | None

    def profile(self) -> dict[str, Floats | Integers]:
        """The local fits, and the share of the squares up to each time, before and after."""
        rows = _spread(len(self.y), _PROFILE_POINTS)
        before, after = np.cumsum((self.y - self.mean) ** 2), np.cumsum(self.scores**2)
        return {
            "index": rows + 1,
            "mean": self.mean[rows],
            "standard_deviation": self.deviation[rows],
            "raw": before[rows] / before[-1],
            "standardized": after[rows] / after[-1],
        }

    def quantiles(self, family: Family) -> dict[str, Floats]:
        """QQ points. In a long series they crowd towards the tails, where a plot needs them."""
        count = len(self.y)
        ranks = np.arange(count)
        if count > _QQ_POINTS:
            shares = (1 - np.cos(np.linspace(0, np.pi, _QQ_POINTS))) / 2
            ranks = np.unique(np.rint(shares * (count - 1)).astype(np.int64))
        return {
            "theoretical": family.quantiles((ranks + 0.5) / count),
            "raw": np.sort(checks.standardized(self.y))[ranks],
            "standardized": np.sort(self.scores)[ranks],
        }


def known(y: Floats, mean: float, deviation: float) -> Standardization:
    """Standardises by a given mean and standard deviation."""
    checks.standardized(y)
    means, deviations = np.full(len(y), mean), np.full(len(y), deviation)
    return Standardization(y, means, deviations, (y - mean) / deviation, None, None)


def estimated(
    y: Floats, regression: Regression, width: float | None, *, twice: bool
) -> Standardization:
    """Fits the mean and then the variance, each at `width` or at its own cross-validated one."""
    checks.refuse_line(y)
    centred = checks.centre(y)
    mean_width = width or UNDERSMOOTHING * regression.cross_validate(centred)
    residuals = centred - regression.fit(centred, mean_width)
    squares = residuals**2
    variance_width = width or UNDERSMOOTHING * regression.cross_validate(squares)
    # An observation that helps to set its own scale can never look extreme. Left in, it thins
    # the tails so much that the 5% test rejects a normal series 10 to 50% of the time.
    constant = Regression(regression.kernel, linear=False)
    variance = constant.fit(squares, variance_width, leave_out=True)
    _refuse_flat_stretch(y, variance)
    if regression.linear:
        line = regression.fit(squares, variance_width, leave_out=True)
        variance = np.maximum(line, _LINE_FLOOR * variance)
    deviation = np.sqrt(variance)
    scores = residuals / deviation
    if twice:
        scores = checks.standardized(scores, "y, once standardised locally,")
    return Standardization(y, y - residuals, deviation, scores, mean_width, variance_width)


def _refuse_flat_stretch(y: Floats, variance: Floats) -> None:
    row = int(variance.argmin())
    least = variance[row]
    if least <= _NO_VARIANCE * variance.max() or checks.negligible(np.sqrt(least), abs(y[row])):
        raise InputError(
            f"y is constant or deterministic around observation {row + 1}, so it cannot be "
            "standardised there. Leave that stretch out, or set a wider bandwidth."
        )


def _spread(count: int, most: int) -> Integers:
    return np.linspace(0, count - 1, min(count, most)).round().astype(np.int64)
