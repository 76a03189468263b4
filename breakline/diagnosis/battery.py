"""Runs every test that is affordable at the sample's size."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from breakline import checks
from breakline.arrays import Floats, Sample
from breakline.diagnosis.model import UNIT_ROOT_OPTIONS
from breakline.diagnosis.results import LeftOut
from breakline.errors import InputError
from breakline.registry import describe, run_test
from breakline.results import TestResult
from breakline.stationarity.invariance import MOST_DRAWS

#: A test that is expected to need more CPU seconds than this is left out.
BUDGET_SECONDS = 5.0


@dataclass(frozen=True)
class _Entry:
    test: str
    options: Mapping[str, Any] = field(default_factory=dict)
    #: Whether it tests the regression itself, rather than one series.
    regression: bool = False


_HAC = {"variance": "hac"}
_BATTERY = {
    "forward-cusum": _Entry("forward-cusum", _HAC, regression=True),
    "backward-cusum": _Entry("backward-cusum", _HAC, regression=True),
    "stacked-backward-cusum": _Entry("stacked-backward-cusum", _HAC, regression=True),
    "ols-cusum": _Entry("ols-cusum", _HAC, regression=True),
    "sup-wald": _Entry("sup-wald", _HAC, regression=True),
    "breakpoints": _Entry("breakpoints", _HAC, regression=True),
    "changepoints": _Entry("changepoints"),
    "variance-breaks": _Entry("variance-breaks", regression=True),
    "unit-root": _Entry("unit-root", UNIT_ROOT_OPTIONS),
    "adf": _Entry("adf"),
    "df-gls": _Entry("df-gls"),
    "zivot-andrews": _Entry("zivot-andrews"),
    "mean-stability": _Entry("mean-stability"),
    "variance-stability": _Entry("mean-stability", {"transform": "abs"}),
    "local-variation": _Entry("local-variation"),
    "strict-stationarity": _Entry("strict-stationarity"),
    "moment-stationarity": _Entry("moment-stationarity"),
    "distribution": _Entry("distribution"),
    "bai-ng": _Entry("bai-ng"),
}
_OTHER_NULLS = ("unit-root", "adf", "df-gls", "zivot-andrews", "distribution", "bai-ng")
#: Those whose null hypothesis is stability. `breakpoints` would count sup-Wald twice.
STABILITY_TESTS = tuple(label for label in _BATTERY if label not in ("breakpoints", *_OTHER_NULLS))


def battery_seconds(rows: int, columns: int) -> float:
    """Rough CPU time of the tests that will run."""
    costs = (_cost(entry, rows, columns) for entry in _BATTERY.values())
    return sum(cost for cost in costs if cost <= BUDGET_SECONDS)


def run_battery(
    sample: Sample, series: Floats, shared: Mapping[str, Any], progress: checks.Progress
) -> tuple[dict[str, TestResult], tuple[LeftOut, ...]]:
    """Tests the regression in `sample`, and its residuals `series`.

    Each test gets those of the `shared` options that it has.
    """
    rows, columns = sample.x.shape
    x = dict(zip(sample.names, sample.x.T, strict=True))
    results, left_out = {}, []
    for done, (label, entry) in enumerate(_BATTERY.items()):
        progress(done / len(_BATTERY))
        method = describe(entry.test)
        options = {name: value for name, value in shared.items() if name in method.options}
        cost = _cost(entry, rows, columns + bool(shared["trend"]))
        if rows <= method.max_observations and cost > BUDGET_SECONDS:
            reason = f"It would take about {cost:.0f} s at this size. Run it on its own."
            left_out.append(LeftOut(label, reason))
            continue
        y, regressors = (sample.y, x) if entry.regression else (series, None)
        try:
            result = run_test(entry.test, y, regressors, **options, **entry.options)
            if draws := _draws_for_holm(result, cost):
                result = run_test(entry.test, y, regressors, **options, bootstrap=draws)
        except InputError as error:
            left_out.append(LeftOut(label, str(error)))
        else:
            results[label] = replace(result, skipped=sample.skipped)
    return results, tuple(left_out)


def holm(results: Mapping[str, TestResult]) -> dict[str, float]:
    """Holm's adjusted p-values of the stability tests, valid however they depend on each other."""
    ranked = sorted(
        (results[label].p_value, label) for label in STABILITY_TESTS if label in results
    )
    adjusted, running = {}, 0.0
    for rank, (p_value, label) in enumerate(ranked):
        adjusted[label] = running = min(max(running, (len(ranked) - rank) * p_value), 1.0)
    return adjusted


def _draws_for_holm(result: TestResult, cost: float) -> int:
    """The draws for a second run, if too few could keep a bootstrap from passing Holm's bar.

    A p-value is at least 1 / (draws + 1), and the bar is as low as alpha over the tests' number.
    """
    draws, bar = result.tuning.get("bootstrap"), result.alpha / len(STABILITY_TESTS)
    if not draws or result.p_value < bar or result.p_value > 3 / (draws + 1):
        return 0
    affordable = 3 * BUDGET_SECONDS / cost * draws
    return int(min(max(1.1 / bar, min(2.5 / bar, affordable)), MOST_DRAWS))


def _cost(entry: _Entry, rows: int, columns: int) -> float:
    return describe(entry.test).seconds(rows, columns if entry.regression else 0, entry.options)
