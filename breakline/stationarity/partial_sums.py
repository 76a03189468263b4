"""The VS and KPSS statistics of Dalla, Giraitis and Phillips (2015), for many windows at once."""

from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np
from scipy import fft

from breakline import checks
from breakline.arrays import Floats, Integers
from breakline.compiled import cached
from breakline.errors import InputError
from breakline.long_run import first_order_roots

Statistic = Annotated[
    Literal["vs", "kpss"], "vs keeps its size when the variance changes; kpss does not."
]
Variance = Annotated[
    Literal["mac", "hac", "iid"],
    "The long-run variance: mac and hac allow autocorrelation, iid gives VS* and KPSS*.",
]
Transform = Annotated[
    Literal["none", "abs", "square"], "none tests the mean; abs and square test the variance."
]
Center = Annotated[bool, "Subtract the mean before abs or square."]
Bandwidth = Annotated[
    int | None,
    "m: the frequencies that mac averages, or 1 + the lags of hac. By default, from the data.",
]
MinBandwidth = Annotated[
    int,
    "The floor of the bandwidth that mac takes from the data. mean-stability may halve it where "
    "volatility clusters.",
]

_ARMA_GRID = np.arange(-9, 10) / 10
#: A long-run variance below this share of the variance is rounding error.
NO_LONG_RUN_VARIANCE = 1e-12


@dataclass(frozen=True)
class Windows:
    """One value a window. The test statistic is `starred / dependence`."""

    #: VS* or KPSS*; 0 for a constant window.
    starred: Floats
    #: The long-run variance over the variance.
    dependence: Floats
    bandwidth: Integers


@dataclass(frozen=True)
class Estimator:
    """A choice of statistic and long-run variance."""

    statistic: str
    variance: str
    bandwidth: int | None
    min_bandwidth: int

    def check(self, length: int) -> None:
        """Refuses options that do not suit windows of `length` observations."""
        checks.choice("statistic", self.statistic, ("vs", "kpss"))
        checks.choice("variance", self.variance, ("mac", "hac", "iid"))
        checks.whole("min_bandwidth", self.min_bandwidth, 1, 1000)
        if self.bandwidth is None:
            return
        if self.variance == "iid":
            raise InputError("variance 'iid' has no bandwidth. Leave it out, or use mac or hac.")
        widest = length // 2 if self.variance == "mac" else length
        checks.whole("bandwidth", self.bandwidth, 1, widest)

    def evaluate(self, centred: Floats) -> Windows:
        """The statistic of each row of `centred` (windows, length), whose means are zero."""
        starred, variances = _starred(centred, self.statistic == "vs")
        if self.variance == "iid":
            return Windows(starred, np.ones(len(centred)), np.ones(len(centred), dtype=np.int64))
        if self.bandwidth is not None:
            bandwidths = np.full(len(centred), self.bandwidth)
        elif self.variance == "mac":
            bandwidths = _mac_bandwidths(centred, self.min_bandwidth)
        else:
            bandwidths = _hac_bandwidths(centred)
        long_run = (_mac if self.variance == "mac" else _hac)(centred, bandwidths)
        return Windows(starred, long_run / np.where(variances > 0, variances, 1), bandwidths)

    def at_floor(self, bandwidth: int) -> bool:
        """Whether a data-driven MAC bandwidth is no wider than its floor."""
        return self.variance == "mac" and self.bandwidth is None and bandwidth <= self.min_bandwidth

    def floor_warnings(self, bandwidth: int) -> tuple[str, ...]:
        """The caveat that goes with such a bandwidth."""
        if not self.at_floor(bandwidth):
            return ()
        return (
            f"The bandwidth sits at its floor of {self.min_bandwidth}: the series is short, very "
            "persistent or shifted. Under strong autocorrelation alone the test rejects too often.",
        )


def transformed(y: Floats, transform: str, center: bool) -> Floats:
    """The series whose mean is tested, with mean 0 and variance 1."""
    checks.choice("transform", transform, ("none", "abs", "square"))
    checks.flag("center", center)
    values = checks.standardized(y)
    if transform == "none":
        return values
    size = np.abs(values if center else y)
    size /= size.max()
    name = "y's distance from its mean" if center else "y's absolute value"
    return checks.standardized(size if transform == "abs" else size**2, name)


def null_hypothesis(transform: str, center: bool) -> str:
    """What `transformed` holds constant, in words."""
    if transform == "none":
        return "The mean is constant."
    if not center:
        return f"The mean {'absolute value' if transform == 'abs' else 'square'} is constant."
    return f"The {'mean absolute deviation' if transform == 'abs' else 'variance'} is constant."


@cached
def _starred(centred: Floats, recentre: bool) -> tuple[Floats, Floats]:
    count, length = centred.shape
    statistics, variances = np.zeros(count), np.zeros(count)
    for row in range(count):
        partial = total = squares = energy = 0.0
        for value in centred[row]:
            partial += value
            total += partial
            squares += partial * partial
            energy += value * value
        if recentre:
            squares -= total * total / length
        if energy > 0:
            statistics[row] = squares / (energy * length)
            variances[row] = energy / length
    return statistics, variances


def _mac(centred: Floats, bandwidths: Integers) -> Floats:
    """The mean of the first periodogram ordinates, without the 2π printed in (3.6)."""
    spectrum = fft.rfft(centred)[:, 1 : bandwidths.max() + 1]
    sums = np.cumsum(spectrum.real**2 + spectrum.imag**2, axis=1)
    return sums[np.arange(len(sums)), bandwidths - 1] / (bandwidths * centred.shape[1])


def _mac_bandwidths(centred: Floats, floor: int) -> Integers:
    """Rules (3.8) and (3.9). White noise has a flat spectrum, and takes every frequency."""
    length = centred.shape[1]
    rho, theta = _fit_arma(centred, _ARMA_GRID)
    with np.errstate(divide="ignore"):
        flatness = ((1 + theta) * (1 - rho)) ** 2 / np.abs(2 * (rho + theta) * (1 + rho * theta))
    best = (3 * length / (4 * np.pi)) ** 0.8 * (4 * flatness / 3) ** 0.4
    return np.minimum(np.maximum(best, floor), length // 2).astype(np.int64)


@cached
def _fit_arma(centred: Floats, grid: Floats) -> tuple[Floats, Floats]:
    """The least-squares ARMA(1,1) coefficients of each row, on `grid` × `grid`.

    The first residual is taken as zero. The rest are a_t - ρ b_t, where a and b are x_t and
    x_(t-1) filtered by 1 / (1 + θL), so one pass for each θ gives the sum of squares at every ρ.
    """
    count, size = len(centred), len(grid)
    rhos, thetas = np.zeros(count), np.zeros(count)
    for row in range(count):
        a, b = np.zeros(size), np.zeros(size)
        aa, ab, bb = np.zeros(size), np.zeros(size), np.zeros(size)
        for t in range(1, centred.shape[1]):
            now, before = centred[row, t], centred[row, t - 1]
            for j in range(size):
                next_a, next_b = now - grid[j] * a[j], before - grid[j] * b[j]
                a[j], b[j] = next_a, next_b
                aa[j] += next_a * next_a
                ab[j] += next_a * next_b
                bb[j] += next_b * next_b
        least = np.inf
        for j in range(size):
            for rho in grid:
                total = aa[j] - rho * (2 * ab[j] - rho * bb[j])
                # Roots that cancel are white noise again, but with a free starting value.
                if total < least and (rho + grid[j] != 0 or rho == 0):
                    least, rhos[row], thetas[row] = total, rho, grid[j]
    return rhos, thetas


def _hac(centred: Floats, bandwidths: Integers) -> Floats:
    """Autocovariances summed with the weights 1 - j/m of (3.5)."""
    length, widest = centred.shape[1], int(bandwidths.max())
    padded = fft.next_fast_len(length + widest, real=True)
    spectrum = fft.rfft(centred, padded)
    products = fft.irfft(spectrum.real**2 + spectrum.imag**2, padded)[:, :widest]
    weights = np.maximum(1 - np.arange(widest) / bandwidths[:, None], 0)
    return (2 * np.vecdot(weights, products) - products[:, 0]) / length


def _hac_bandwidths(centred: Floats) -> Integers:
    """`long_run.andrews_lags` + 1, for each row apart."""
    length = centred.shape[1]
    root = first_order_roots(centred.T)
    lags = 1.1447 * (length * (2 * root / (1 - root**2)) ** 2) ** (1 / 3)
    return np.minimum(lags.astype(np.int64) + 1, length)
