"""Finds and removes patterns that repeat after a whole number of observations."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.fft import irfft, next_fast_len, rfft
from scipy.ndimage import median_filter

from breakline import checks
from breakline.arrays import Floats, Integers
from breakline.monitoring.settings import MAX_PERIOD

MIN_CYCLES = 4
_MOST_PERIODS = 2
_SHORTLIST = 20
# The share of a pattern that one sine must hold for it to be a cycle; a season has harmonics.
_ONE_WAVE = 0.6
# A longer wave that fits no whole period, like a year of weeks, is still best taken out.
_SHORTEST_CYCLE, _LONGEST_UNEVEN_CYCLE = 4, 20
# Evidence is minus the logarithm of a bound on the p-value.
_EVIDENCE, _EVIDENCE_IN_EACH_HALF, _EVIDENCE_FOR_A_MULTIPLE = 5.0, 1.5, 3.0


@dataclass(frozen=True)
class Rhythm:
    """The periods of a fixed season; or the rough length of a cycle whose timing drifts."""

    periods: tuple[int, ...]
    cycle: float | None = None


def find_rhythm(series: Floats) -> Rhythm:
    """A period whose pattern shows in both halves of `series` (n,), and perhaps a multiple."""
    steps = _whitened(series)
    noise = _flattened(steps)
    periods = np.arange(2, min(len(noise) // MIN_CYCLES, MAX_PERIOD) + 1)
    needed = _EVIDENCE + math.log(len(periods))
    found: list[int] = []
    while len(found) < _MOST_PERIODS and noise @ noise > 1e-6 * len(noise):
        period = max(sorted(_shortlist(noise, periods)), key=partial(_evidence, noise))
        halves = min(_presence(half, period) for half in np.array_split(noise, 2))
        if _presence(noise, period) < needed or halves < _EVIDENCE_IN_EACH_HALF:
            break
        period = _fundamental(noise, period)
        if not found and (cycle := _drifting_cycle(steps, period)):
            return Rhythm((), cycle)
        found.append(period)
        noise = noise - _phase_means(noise, period)
        # As a week is to a day. An unrelated period is usually the first one drifting.
        periods = periods[periods % period == 0]
    return Rhythm(tuple(found))


def seasonal_pattern(series: Floats, periods: Sequence[int]) -> Floats:
    """(n,) the part of `series` that repeats, apart from its moving level."""
    pattern = np.zeros(len(series))
    for period in periods:
        rest = series - pattern
        sums = np.cumsum(np.r_[0, rest])
        level = (sums[period:] - sums[:-period]) / period
        deviations = np.full(-(-len(rest) // period) * period, np.nan)
        inner = slice(period // 2, period // 2 + len(level))
        deviations[inner] = rest[inner] - level
        cycles = deviations.reshape(-1, period)
        # A break or a spike spoils one cycle; clipping keeps it out of the others.
        middle = np.nanmedian(cycles, axis=0)
        reach = 5 * np.nanmedian(np.abs(cycles - middle))
        profile = np.nanmean(np.clip(cycles, middle - reach, middle + reach), axis=0)
        pattern += np.resize(profile - profile.mean(), len(series))
    return pattern


def _fundamental(noise: Floats, period: int) -> int:
    """The shortest divisor that does as well: multiples fit a little better by chance."""
    whole = _evidence(noise, period)
    for divisor in range(2, period // 2 + 1):
        if period % divisor or _evidence(noise, divisor) < whole / 2:
            continue
        if _evidence(noise - _phase_means(noise, divisor), period) < _EVIDENCE_FOR_A_MULTIPLE:
            return divisor
    return period


def _drifting_cycle(steps: Floats, period: int) -> float | None:
    """The length of the wave behind a pattern, if that wave does not keep to `period`.

    A season is a line in the spectrum, at a frequency that fits the period. A cycle is a hump,
    most of which is still there when the pattern is taken out.
    """
    pattern = _phase_means(steps, period)
    waves = np.abs(rfft(pattern[:period])[1:]) ** 2
    strongest = int(waves.argmax()) + 1
    length = period / strongest
    if waves.max() < _ONE_WAVE * waves.sum() or length < _SHORTEST_CYCLE:
        return None
    if period % strongest and length < _LONGEST_UNEVEN_CYCLE:
        return length
    whole, rest = (np.abs(rfft(values)) ** 2 for values in (steps, steps - pattern))
    centre = len(steps) / length
    distance = np.abs(np.arange(len(rest)) - centre) / max(0.2 * centre, 2)
    near, around = distance <= 1, (distance > 1) & (distance <= 4)
    is_hump = rest[near].mean() > 3 * rest[around].mean()
    return length if is_hump and rest[near].sum() > 0.4 * whole[near].sum() else None


def _whitened(series: Floats) -> Floats:
    """`series` without its first autocorrelation and its spikes."""
    root = series[1:] @ series[:-1] / (series @ series or 1)
    steps = checks.centre(series - max(root, 0) * np.r_[series[0], series[:-1]])
    reach = 4 * checks.root_mean_square(steps)
    return checks.centre(np.clip(steps, -reach, reach))


def _flattened(series: Floats) -> Floats:
    """`series` with a flat spectrum but for its sharp lines, which is what seasons are."""
    spectrum = rfft(series)
    power = np.abs(spectrum[1:]) ** 2
    background = median_filter(power, size=min(max(len(power) // 40, 21), 201), mode="reflect")
    spectrum[1:] /= np.sqrt(background + 1e-6 * power.mean() + 1e-300)
    return irfft(spectrum, len(series), norm="ortho")


def _shortlist(noise: Floats, periods: Integers) -> set[int]:
    """The likeliest periods and their divisors, from one autocovariance function."""
    rows, size = len(noise), next_fast_len(2 * len(noise))
    covariances = irfft(np.abs(rfft(noise, size)) ** 2, size)[:rows]
    sums = np.array([covariances[period::period].sum() for period in periods])
    shares = (1 + 2 * sums / covariances[0]) * periods / rows
    scores = [_log_bound(share, p, rows) for share, p in zip(shares, periods, strict=True)]
    best = periods[np.argsort(scores)[-_SHORTLIST:]]
    return {*best.tolist(), *periods[best[-1] % periods == 0].tolist()}


def _phase_means(values: Floats, period: int) -> Floats:
    phases = np.arange(len(values)) % period
    return (np.bincount(phases, values) / np.bincount(phases))[phases]


def _evidence(noise: Floats, period: int) -> float:
    noise = checks.centre(noise)
    means = _phase_means(noise, period)
    return _log_bound(float(means @ means / (noise @ noise + 1e-300)), period, len(noise))


def _presence(noise: Floats, period: int) -> float:
    """`_evidence`, or that for one sine, which a smooth season shows with fewer coefficients."""
    noise = checks.centre(noise)
    wave = abs(rfft(np.bincount(np.arange(len(noise)) % period, noise))[1]) ** 2
    share = (1 + (period > 2)) * wave / len(noise) / (noise @ noise + 1e-300)
    return max(_evidence(noise, period), _log_bound(float(share), 3, len(noise)) - math.log(2))


def _log_bound(share: float, period: int, rows: int) -> float:
    """Chernoff's bound on the chance that phase means explain `share` of white noise."""
    expected, share = (period - 1) / (rows - 1), min(share, 1 - 1e-9)
    if share <= expected:
        return 0.0
    inside, outside = math.log(expected / share), math.log((1 - expected) / (1 - share))
    return (rows - 1) / 2 * (expected * inside + (1 - expected) * outside)
