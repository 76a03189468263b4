"""What the diagnosis believes about a series: its season, its structure and its regimes."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from breakline import checks
from breakline.arrays import Floats, Sample
from breakline.breaks.regimes import Break, Regime, describe_regimes
from breakline.breaks.regression import Regression, fit_regression, least_squares
from breakline.diagnosis.results import Verdict, VolatilityChange
from breakline.diagnosis.structure import Kind, Structure, find_structure
from breakline.errors import InputError
from breakline.seasons import Rhythm, find_rhythm, seasonal_pattern
from breakline.stationarity.unit_root import unit_root

PURPOSE = "The diagnosis"
UNIT_ROOT_OPTIONS: dict[str, Any] = {"demean": True, "season": None}
# Logarithms must raise the log-likelihood by this much to be worth their trouble.
_CASE_FOR_LOGARITHMS = 10.0


@dataclass(frozen=True)
class Model:
    """Indices count the rows of `sample`, also where the model describes its changes."""

    #: With the season taken out of y, and in logarithms if `transform` says so.
    sample: Sample
    #: y, or with regressors its residuals.
    series: Floats
    periods: tuple[int, ...]
    #: The length of a cycle that is no fixed season.
    cycle: float | None
    #: The monitor transform that suits y: "none", "log", "diff" or "log_diff".
    transform: str
    #: A trend, or for an integrated series a drift.
    trend: bool
    rival: Kind | None
    persistence: float
    breaks: tuple[Break, ...]
    regimes: tuple[Regime, ...]
    volatility_changes: tuple[VolatilityChange, ...]
    clustered: bool

    @property
    def integrated(self) -> bool:
        return self.transform.endswith("diff")

    @property
    def verdict(self) -> Verdict:
        if self.integrated:
            return "integrated"
        if self.breaks:
            return "broken"
        if self.trend:
            return "trending"
        return "changing_volatility" if self.volatility_changes or self.clustered else "stable"


def build_model(given: Regression, periods: tuple[int, ...] | None, alpha: float) -> Model:
    """Describes the regression `given`. With `periods` None, they are sought."""
    model = _describe(given, periods, alpha)
    if not ((model.integrated or model.trend) and _grows_in_proportion(given.sample)):
        return model
    try:
        logs = fit_regression(np.log(given.sample.y), None, False, PURPOSE)
        checks.refuse_line(logs.sample.y)
    except InputError as error:
        raise InputError(f"y grows in proportion, so its logarithm was examined. {error}") from None
    logs = replace(logs, sample=replace(logs.sample, skipped=given.sample.skipped))
    model = _describe(logs, periods, alpha)
    return replace(model, transform="log_diff" if model.integrated else "log")


def _describe(given: Regression, periods: tuple[int, ...] | None, alpha: float) -> Model:
    rhythm = find_rhythm(given.residuals) if periods is None else Rhythm(periods)
    periods = rhythm.periods
    regression = _without_season(given, periods)
    sample = regression.sample
    returns = _rejects_unit_root(sample, alpha)
    levels = structure = find_structure(regression.y, regression.basis, alpha, returns=returns)
    transform, described, offset = "none", sample, 0
    if levels.best.integrated:
        transform, offset = "diff", 1
        described, structure = _changes(given.sample, periods, alpha)
    elif levels.best.trend:
        described = fit_regression(sample.y, _columns(sample), True, PURPOSE).sample
    breaks, regimes, _ = describe_regimes(described, structure.best.cuts, True, alpha)
    spreads = np.array(structure.spreads)
    ratios = (spreads[1:] / spreads[:-1]).tolist()
    return Model(
        sample=sample,
        series=least_squares(sample.y, sample.x)[1] if sample.names else sample.y,
        periods=periods,
        cycle=rhythm.cycle,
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
        clustered=structure.clustered,
    )


def _rejects_unit_root(sample: Sample, alpha: float) -> bool:
    """The battery's own test. It is not valid for the residuals of a regression."""
    try:
        return not sample.names and unit_root(sample.y, alpha=alpha, **UNIT_ROOT_OPTIONS).reject
    except InputError:
        return False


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


def _changes(sample: Sample, periods: tuple[int, ...], alpha: float) -> tuple[Sample, Structure]:
    """The changes of y on those of x, and their structure."""
    steps = np.diff(sample.y)
    # A column that rises evenly has constant changes, which the intercept takes over.
    columns = {name: np.diff(column) for name, column in _columns(sample).items()}
    columns = {name: column for name, column in columns.items() if np.ptp(column) > 0}
    try:
        changes = _without_season(fit_regression(steps, columns, False, PURPOSE), periods)
    except InputError as error:
        raise InputError(f"y wanders, so its changes were examined instead. {error}") from None
    return changes.sample, find_structure(changes.y, changes.basis, alpha, wander=False)
