"""What the diagnosis believes about a series: its season, its structure and its regimes."""

from dataclasses import dataclass, replace

import numpy as np

from breakline import checks
from breakline.arrays import Floats, Sample
from breakline.breaks.regimes import Break, Regime, describe_regimes
from breakline.breaks.regression import Regression, fit_regression, least_squares
from breakline.diagnosis.results import Verdict, VolatilityChange
from breakline.diagnosis.seasons import find_periods, seasonal_pattern
from breakline.diagnosis.structure import Kind, Structure, find_structure
from breakline.errors import InputError

PURPOSE = "The diagnosis"
# Logarithms must raise the log-likelihood by this much to be worth their trouble.
_CASE_FOR_LOGARITHMS = 10.0


@dataclass(frozen=True)
class Model:
    """Indices count the rows of `sample`, also where the model describes its changes."""

    #: With the season taken out of y.
    sample: Sample
    #: y, or with regressors its residuals.
    series: Floats
    periods: tuple[int, ...]
    #: The monitor transform that makes y stationary: "none", "diff" or "log_diff".
    transform: str
    #: A trend, or for an integrated series a drift.
    trend: bool
    rival: Kind | None
    persistence: float
    breaks: tuple[Break, ...]
    regimes: tuple[Regime, ...]
    volatility_changes: tuple[VolatilityChange, ...]

    @property
    def integrated(self) -> bool:
        return self.transform != "none"

    @property
    def verdict(self) -> Verdict:
        if self.integrated:
            return "integrated"
        if self.breaks:
            return "broken"
        if self.trend:
            return "trending"
        return "changing_volatility" if self.volatility_changes else "stable"


def build_model(given: Regression, periods: tuple[int, ...] | None, alpha: float) -> Model:
    """Describes the regression `given`. With `periods` None, they are sought."""
    if periods is None:
        periods = find_periods(given.residuals)
    regression = _without_season(given, periods)
    sample = regression.sample
    levels = structure = find_structure(regression.y, regression.basis, alpha)
    transform, described, offset = "none", sample, 0
    if levels.best.integrated:
        transform, offset = "log_diff" if _grows_in_proportion(given.sample) else "diff", 1
        described, structure = _changes(given.sample, transform, periods, alpha)
    elif levels.best.trend:
        described = fit_regression(sample.y, _columns(sample), True, PURPOSE).sample
    breaks, regimes, _ = describe_regimes(described, structure.best.cuts, True, alpha)
    spreads = np.array(structure.spreads)
    ratios = (spreads[1:] / spreads[:-1]).tolist()
    return Model(
        sample=sample,
        series=least_squares(sample.y, sample.x)[1] if sample.names else sample.y,
        periods=periods,
        transform=transform,
        trend=levels.best.trend,
        rival=levels.rival,
        persistence=structure.best.persistence,
        breaks=tuple(
            Break(
                break_index=found.break_index + offset,
                interval=(found.interval[0] + offset, found.interval[1] + offset),
            )
            for found in breaks
        ),
        regimes=tuple(replace(r, start=r.start + offset, end=r.end + offset) for r in regimes),
        volatility_changes=tuple(
            VolatilityChange(cut + 1 + offset, ratio)
            for cut, ratio in zip(structure.volatility_cuts, ratios, strict=True)
        ),
    )


def _columns(sample: Sample) -> dict[str, Floats]:
    return dict(zip(sample.names, sample.x.T, strict=True))


def _without_season(regression: Regression, periods: tuple[int, ...]) -> Regression:
    if not periods:
        return regression
    sample = regression.sample
    pattern = seasonal_pattern(regression.residuals, periods)
    unexplained = checks.root_mean_square(checks.centre(regression.residuals - pattern))
    listed = " and ".join(map(str, periods))
    checks.refuse_exact_fit(unexplained, sample.y, f"a pattern that repeats every {listed} rows")
    y = sample.y - pattern * checks.root_mean_square(checks.centre(sample.y))
    adjusted = fit_regression(y, _columns(sample), False, PURPOSE)
    return replace(adjusted, sample=replace(adjusted.sample, skipped=sample.skipped))


def _grows_in_proportion(sample: Sample) -> bool:
    """Whether changes of log y fit a constant variance much better than changes of y."""
    y = sample.y
    if sample.names or y.min() <= 0:
        return False
    plain, relative = (np.abs(d - np.median(d)).mean() for d in (np.diff(y), np.diff(np.log(y))))
    if relative == 0:
        return True
    # Laplace likelihoods, so that a few jumps do not decide; the last term is the Jacobian.
    gain = (len(y) - 1) * np.log(plain / relative) - np.log(y[1:]).sum()
    return bool(gain > _CASE_FOR_LOGARITHMS)


def _changes(
    sample: Sample, transform: str, periods: tuple[int, ...], alpha: float
) -> tuple[Sample, Structure]:
    """The changes of y on those of x, and their structure."""
    steps = np.diff(np.log(sample.y) if transform == "log_diff" else sample.y)
    # A column that rises evenly has constant changes, which the intercept takes over.
    columns = {name: np.diff(column) for name, column in _columns(sample).items()}
    columns = {name: column for name, column in columns.items() if np.ptp(column) > 0}
    try:
        changes = _without_season(fit_regression(steps, columns, False, PURPOSE), periods)
    except InputError as error:
        raise InputError(f"y wanders, so its changes were examined instead. {error}") from None
    return changes.sample, find_structure(changes.y, changes.basis, alpha, wander=False)
