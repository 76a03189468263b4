"""Out-of-sample errors and band coverage, beside the random walk and Nelson-Siegel."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from numbers import Real
from typing import Any, Literal

import numpy as np

from breakline.arrays import Floats
from breakline.checks import Progress, whole
from breakline.errors import InputError, LimitError
from breakline.yields.cost import MAX_SECONDS, learning_seconds, refitting_seconds
from breakline.yields.evaluation import christoffersen, diebold_mariano, mean_observed
from breakline.yields.options import (
    HORIZONS,
    BandKind,
    Model,
    Options,
    Specification,
    check_options,
    check_panel,
)
from breakline.yields.origins import OriginForecasts, forecast_origins
from breakline.yields.panel import MAX_DATES, Panel, as_panel
from breakline.yields.results import (
    Accuracy,
    Christoffersen,
    DieboldMariano,
    HorizonBacktest,
    PointwiseCoverage,
    SimultaneousCoverage,
    YieldBacktest,
)
from breakline.yields.splines import SMOOTHING

BENCHMARKS = {
    "random_walk": Specification("random_walk"),
    "nelson_siegel_ar1": Specification("nelson_siegel", 3, "ar1"),
    "nelson_siegel_var1": Specification("nelson_siegel", 3, "var1"),
}
MAX_FORECASTS = 2_000_000
# Asking for 80% bands must not make a win easier to claim.
_SIGNIFICANCE = 0.05


def backtest_yields(
    yields: Any,
    maturities: Any = None,
    *,
    dates: Any = None,
    model: Model = "fpc",
    factors: int | Literal["auto"] = 3,
    dynamics: str = "ar1",
    horizons: int | str | Sequence[int | str] = HORIZONS,
    first_target: Any = None,
    window: int | None = None,
    alpha: float = 0.05,
    band: BandKind = "simulated",
    smoothing: float = SMOOTHING,
    progress: Progress | None = None,
) -> YieldBacktest:
    """Forecasts every curve from `first_target` on, each from the curves `horizon` or more before.

    `first_target` is a date or a position from 1. By default it is halfway, or as early as a
    rolling `window` of that many curves allows; without one the window expands. Everything is
    estimated anew at each origin. The other arguments are those of `forecast_yields`.

    >>> rng = np.random.default_rng(1)
    >>> yields = [2, 2.5, 3, 3.2] + rng.normal(0, 0.05, (120, 4)).cumsum(axis=0)
    >>> result = backtest_yields(yields, [3, 24, 60, 120], horizons=1)
    >>> list(result.horizons[0].models)
    ['fpc', 'random_walk', 'nelson_siegel_ar1', 'nelson_siegel_var1']
    """
    panel = as_panel(yields, maturities, dates)
    calendar = panel.calendar
    options = check_options(model, factors, dynamics, horizons, alpha, band, smoothing, calendar)
    plan = plan_backtest(panel, options, first_target, window)
    forecasts = forecast_origins(panel, plan.origins, plan.window, plan.models, options, progress)
    results = tuple(_evaluate(plan, forecasts, step) for step in range(len(options.horizons)))
    warnings = list(panel.warnings)
    if explosive := int((forecasts.largest_roots > 1).sum()):
        warnings.append(
            f"The factor dynamics were explosive at {explosive} of {len(plan.origins)} "
            f"origins (largest root {forecasts.largest_roots.max():.5g})."
        )
    modelled = options.specification.has_factors
    return YieldBacktest(
        model=model,
        factors=(3 if model == "nelson_siegel" else options.specification.factors)
        if modelled
        else None,
        dynamics=dynamics if modelled else None,
        alpha=options.alpha,
        band=band,
        window=plan.window,
        maturities=panel.maturities,
        observations=len(panel.yields),
        skipped=panel.skipped,
        step=calendar.step if calendar else None,
        first_target=plan.first + 1,
        targets=panel.dates[plan.first :] if panel.dates else None,
        horizons=results,
        summary=" ".join(_verdict(result, model, options.alpha) for result in results),
        warnings=tuple(warnings),
    )._with_index(panel.labels(plan.first))


@dataclass(frozen=True)
class Plan:
    """A checked backtest whose first target is row `first`, counted from 0."""

    panel: Panel
    options: Options
    first: int
    window: int | None

    @property
    def models(self) -> Mapping[str, Specification]:
        """The model under test, then the benchmarks that differ from it."""
        own = self.options.specification
        same = f"{own.model}_{own.dynamics}"
        return {own.model: own} | {
            name: other for name, other in BENCHMARKS.items() if name not in (own.model, same)
        }

    @property
    def origins(self) -> range:
        """The rows that some target is forecast from."""
        horizons = self.options.horizons
        return range(self.first - horizons[-1], len(self.panel.yields) - horizons[0])

    @cached_property
    def seconds(self) -> float:
        """A rough estimate of the processor time needed."""
        return (
            refitting_seconds(self.panel, self.options, self.origins, self.window)
            + learning_seconds(self.panel, self.options, self.origins.start, self.window)
            + self.panel.fitting_seconds
        )


def plan_backtest(panel: Panel, options: Options, first_target: Any, window: Any) -> Plan:
    """Settles the targets and windows, and refuses a backtest that is too short or too large."""
    specification, longest = options.specification, options.horizons[-1]
    fewest = max(model.min_dates for model in (specification, *BENCHMARKS.values()))
    if window is not None:
        fewest = window = whole("window", window, fewest, MAX_DATES)
    count, earliest = len(panel.yields), fewest + longest - 1
    purpose = f"A backtest to horizon {longest} with {fewest} curves to estimate from"
    check_panel(specification, panel, earliest + 1, purpose)
    if first_target is None:
        first = earliest if window else max(earliest, count // 2)
    elif isinstance(first_target, Real):
        first = whole("first_target, as a position,", first_target, 1, count) - 1
    else:
        first = panel.position("first_target", first_target)
    if first < earliest:
        raise InputError(
            f"first_target is too early. {purpose} can begin at {panel.label(earliest)}."
        )
    plan = Plan(panel, options, first, window)
    size = len(plan.origins) * len(options.horizons) * len(panel.maturities)
    if size > MAX_FORECASTS or plan.seconds > MAX_SECONDS:
        raise LimitError(
            f"This backtest would make {size:,} forecasts in about {plan.seconds:,.0f} seconds; "
            f"the limits are {MAX_FORECASTS:,} and {MAX_SECONDS:g}. Use a later first_target, a "
            "rolling window or fewer horizons."
        )
    return plan


def _evaluate(plan: Plan, forecasts: OriginForecasts, step: int) -> HorizonBacktest:
    horizons, alpha = plan.options.horizons, plan.options.alpha
    horizon, actual = horizons[step], plan.panel.yields[plan.first :]
    origins = slice(horizons[-1] - horizon, horizons[-1] - horizon + len(actual))
    means = {name: mean[origins, step] for name, mean in forecasts.means.items()}
    losses = {name: (actual - mean) ** 2 for name, mean in means.items()}
    judged, *benchmarks = means
    distance, widths = abs(actual - means[judged]), forecasts.widths.at(origins)
    errors = widths.standard_errors[:, step]
    return HorizonBacktest(
        horizon=horizon,
        models={
            name: Accuracy(
                trmsfe=float(np.sqrt(mean_observed(loss))),
                rmsfe=np.sqrt(mean_observed(loss, axis=0)),
                errors=np.sqrt(mean_observed(loss, axis=1)),
                forecasts=means[name],
            )
            for name, loss in losses.items()
        },
        diebold_mariano={
            name: _compare(losses[judged] - losses[name], horizon) for name in benchmarks
        },
        pointwise=_pointwise(distance, widths.pointwise[:, step, None] * errors, alpha, horizon),
        simultaneous=_simultaneous(
            distance, widths.simultaneous[:, step, None] * errors, alpha, horizon
        ),
    )


def _compare(differences: Floats, horizon: int) -> DieboldMariano:
    series = np.column_stack([mean_observed(differences, axis=1), differences])
    statistics, p_values = diebold_mariano(series, horizon)
    return DieboldMariano(
        statistic=float(statistics[0]),
        p_value=float(p_values[0]),
        statistic_by_maturity=statistics[1:],
        p_value_by_maturity=p_values[1:],
    )


def _pointwise(distance: Floats, reach: Floats, alpha: float, horizon: int) -> PointwiseCoverage:
    inside = np.where(np.isnan(distance), np.nan, distance <= reach)
    unconditional, independence, conditional = christoffersen(inside, alpha, horizon)
    scores = 2 * reach + 2 / alpha * np.maximum(distance - reach, 0)
    return PointwiseCoverage(
        coverage=float(mean_observed(inside)),
        width=float(2 * mean_observed(reach)),
        interval_score=float(mean_observed(scores)),
        coverage_by_maturity=mean_observed(inside, axis=0),
        width_by_maturity=2 * mean_observed(reach, axis=0),
        christoffersen=Christoffersen(
            unconditional=unconditional, independence=independence, conditional=conditional
        ),
    )


def _simultaneous(
    distance: Floats, reach: Floats, alpha: float, horizon: int
) -> SimultaneousCoverage:
    inside = np.where(np.isnan(distance).all(axis=1), np.nan, ~(distance > reach).any(axis=1))
    unconditional, independence, conditional = (
        float(p_value[0]) for p_value in christoffersen(inside[:, None], alpha, horizon)
    )
    return SimultaneousCoverage(
        coverage=float(mean_observed(inside)),
        width=float(2 * mean_observed(reach)),
        christoffersen=Christoffersen(
            unconditional=unconditional, independence=independence, conditional=conditional
        ),
    )


def _verdict(result: HorizonBacktest, model: str, alpha: float) -> str:
    own, walk = result.models[model].trmsfe, result.models["random_walk"].trmsfe
    if model == "random_walk":
        return f"At horizon {result.horizon} the random walk's TRMSFE is {walk:.4g}."
    p_value = result.diebold_mariano["random_walk"].p_value
    shown = "< 0.001" if p_value < 0.001 else f"= {p_value:.2g}"
    if p_value < min(alpha, _SIGNIFICANCE):
        winner = "the model beats the random walk" if own < walk else "the random walk wins"
        return (
            f"At horizon {result.horizon} {winner}: TRMSFE {min(own, walk):.4g} against "
            f"{max(own, walk):.4g} (significant, p {shown})."
        )
    evidence = f"not significant, p {shown}"
    if np.isnan(p_value):
        evidence = "too few targets or differences to test"
    return (
        f"At horizon {result.horizon} there is no clear difference: TRMSFE {own:.4g} against the "
        f"random walk's {walk:.4g} ({evidence})."
    )
