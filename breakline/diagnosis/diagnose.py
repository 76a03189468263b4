"""The whole battery of tests, read together."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Any, Literal

from numpy.typing import ArrayLike

from breakline import checks
from breakline.alignment import align
from breakline.arrays import as_sample
from breakline.breaks.regression import fit_regression
from breakline.diagnosis import reading
from breakline.diagnosis.advice import suggest, suggest_auto
from breakline.diagnosis.battery import battery_seconds, holm, run_battery
from breakline.diagnosis.model import PURPOSE, build_model
from breakline.diagnosis.results import Diagnosis
from breakline.errors import InputError, LimitError
from breakline.labels import Labels
from breakline.monitoring.settings import MAX_COEFFICIENTS, MonitorSettings
from breakline.results import dated

MIN_OBSERVATIONS = 30
#: With regressors, this many rows times coefficients.
MAX_OBSERVATIONS = 1_000_000
# The intercept and a possible trend take two coefficients.
MAX_REGRESSORS = MAX_COEFFICIENTS - 2


def diagnose(
    y: ArrayLike,
    x: Any = None,
    *,
    time: Any = None,
    season: Annotated[
        int | Sequence[int] | Literal["auto"] | None,
        "The period, or periods, of a repeating pattern in observations; auto to look for one; "
        "null for none.",
    ] = "auto",
    seed: Annotated[int, "Seeds the bootstrap, so that a diagnosis can be repeated."] = 0,
    alpha: checks.Alpha = 0.05,
    progress: checks.Progress | None = None,
) -> Diagnosis:
    """Is the series stable, broken, trending, integrated or changing in volatility?

    `time` has one label for each value of y, which the sentences then use. A pandas series
    brings its own.

    >>> import numpy as np
    >>> y = np.random.default_rng(0).normal(size=120) + np.repeat([10, 14], 60)
    >>> diagnosis = diagnose(y, time=range(1901, 2021))
    >>> diagnosis.verdict, diagnosis.reading[0][:24]
    ('broken', 'There is a break at 1961')
    """
    alpha, seed = checks.significance(alpha), checks.whole("seed", seed, 0, 2**32 - 1)
    report = progress or (lambda share: None)
    data = align(y, x, time)
    _check_size(data.y, data.x)
    regression = fit_regression(data.y, data.x, False, PURPOSE)
    sample = regression.sample
    checks.refuse_line(sample.y)
    # The names must suit a monitor too, and it is better to hear so before the work than after.
    MonitorSettings(regressors=sample.names, trend=True)
    labels = Labels(data)

    periods = _periods(season, len(sample.y))
    report(0.0)
    model = build_model(regression, periods, alpha)
    report(0.3)
    shared = {"alpha": alpha, "seed": seed, "trend": model.trend and not model.integrated}
    tests, left_out = run_battery(
        model.sample, model.series, shared, lambda share: report(0.3 + 0.7 * share)
    )
    adjusted = holm(tests)
    settings, stretch = suggest(model)
    auto_settings = suggest_auto(model)
    findings = tuple(reading.findings(model, labels))
    diagnosis = Diagnosis(
        verdict=model.verdict,
        findings=findings,
        reading=(
            *(finding.message for finding in findings),
            *reading.evidence(model, tests, adjusted, left_out, alpha),
            *reading.advice(model, settings, bool(auto_settings), stretch, labels),
            *data.notes,
        ),
        breaks=model.breaks,
        regimes=model.regimes,
        volatility_changes=model.volatility_changes,
        season=model.periods,
        settings=settings,
        auto_settings=auto_settings,
        training=stretch,
        tests=tests,
        adjusted_p_values=adjusted,
        left_out=left_out,
        alpha=alpha,
        observations=len(sample.y),
        skipped=sample.skipped,
    )
    return dated(diagnosis, labels)


def seconds(rows: int, columns: int, options: Mapping[str, Any]) -> float:
    """Rough CPU time."""
    return 1e-5 * rows * (columns + 1) + battery_seconds(rows, columns)


def _check_size(y: ArrayLike, x: Any) -> None:
    rows, columns = as_sample(y, x, minimum=MIN_OBSERVATIONS, purpose=PURPOSE).x.shape
    if columns > MAX_REGRESSORS:
        raise LimitError(
            f"{PURPOSE} takes at most {MAX_REGRESSORS} regressors, but got {columns}. "
            "Leave some columns out."
        )
    subject = f"{PURPOSE} with {columns + 1} coefficients" if columns else PURPOSE
    if rows < 5 * (columns + 1):
        raise InputError(
            f"{subject} needs at least {5 * (columns + 1)} observations, but got {rows}."
        )
    checks.within_limit(rows, MAX_OBSERVATIONS // (columns + 1), subject)


def _periods(season: Any, rows: int) -> tuple[int, ...] | None:
    if isinstance(season, str):
        checks.choice("season", season, ("auto",))
        return None
    settings = MonitorSettings(season=season)
    if settings.durations:
        raise InputError("season must count observations here, as 24 does for a day of hours.")
    periods = settings.periods
    if periods and rows < 3 * periods[-1]:
        raise InputError(
            f"A season of {periods[-1]} needs at least {3 * periods[-1]} observations, "
            f"but got {rows}."
        )
    return periods
