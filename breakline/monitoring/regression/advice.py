"""A status's warnings: what the settings miss, and which of them to change."""

from collections.abc import Iterator

from breakline.monitoring.clock import DAY, find_zone
from breakline.monitoring.regression.plan import Plan
from breakline.monitoring.regression.state import State
from breakline.monitoring.regression.training_check import BREAK, NOTHING, SEASON, TREND, UNIT_ROOT
from breakline.monitoring.results import TrainingWarning
from breakline.monitoring.settings import MAX_PERIOD, duration_text
from breakline.monitoring.transforms import DIFFERENCES

# So many regimes, each shorter on average than this many trainings, are no series of rare breaks.
_MANY_REGIMES, _SHORT_REGIME = 5, 5


def read_warnings(plan: Plan, state: State) -> tuple[TrainingWarning, ...]:
    progress, settings = state.progress[0], plan.settings
    suits_auto = not (settings.regressors or settings.lags) and settings.watch == "coefficients"
    warnings = [*_disturbance(state), *_season_and_times(plan, state)]
    finding, detail = progress["warning"].tolist()
    if finding != NOTHING:
        code, setting, message = _finding(plan, finding, detail)
        message += ' Mode "auto" allows for this by itself.' * suits_auto
        warnings.insert(0, TrainingWarning(code, setting, message))
    regime, count = int(progress["regime"]), int(progress["count"])
    if suits_auto and regime >= _MANY_REGIMES and count < regime * _SHORT_REGIME * plan.needed:
        message = (
            f"Training has started {regime} times in {count:,} observations. If the series has a "
            'rhythm, a trend or frequent incidents, mode "auto" suits it better.'
        )
        warnings.append(TrainingWarning("restarts", "mode", message))
    return tuple(warnings)


def _finding(plan: Plan, finding: int, detail: int) -> tuple[str, str, str]:
    transform = plan.settings.transform
    difference = "log_diff" if transform == "log" else "diff"
    return {
        BREAK: (
            "break",
            "training",
            f"The level seems to change at observation {detail}, inside the training window. "
            "Shorten training to end before it, start the series after it, or reset.",
        ),
        TREND: ("trend", "trend", "The training window has a trend. Set trend to true."),
        UNIT_ROOT: (
            "unit_root",
            "transform",
            "The training window wanders like a random walk, so its level cannot be monitored. "
            + (
                "It is differenced already: difference it before sending, and keep this transform."
                if transform in DIFFERENCES
                else f'Set transform to "{difference}", or train for longer.'
            ),
        ),
        SEASON: (
            "season",
            "season",
            f"The training window repeats about every {detail} observations. Add {detail} to "
            + ("season." if plan.robust else 'season, with mode "robust".'),
        ),
    }[finding]


def _disturbance(state: State) -> Iterator[TrainingWarning]:
    first, last = state.context["disturbed"][0].tolist()
    if last:
        message = (
            f"The level changes at observation {last + 1}, inside the training window, so the "
            f"{last + 1 - first:,} observations before that were left out of training."
        )
        yield TrainingWarning("break", "training", message)


def _season_and_times(plan: Plan, state: State) -> Iterator[TrainingWarning]:
    context, settings = state.context[0], plan.settings
    if index := int(context["gap_index"]):
        # The nearest whole number of the largest unit: neither jitter nor a clock change counts.
        cycle = float(context["cycle"])
        unit = next((unit for unit in (DAY, 3600, 60) if cycle > 0.9 * unit), 1)
        message = (
            f"There is a gap in the times before observation {index} "
            f"({find_zone(settings.timezone).text(context['gap_time'])}), so the season of "
            f"{plan.periods[0]} rows is out of step from there on. Set season to "
            f'"{duration_text(max(round(cycle / unit), 1) * unit)}", which follows the times.'
        )
        yield TrainingWarning("gap", "season", message)
    for duration in settings.durations if plan.step else ():
        if not 2 <= (rows := round(duration / plan.step)) <= MAX_PERIOD:
            message = (
                f'The season "{duration_text(duration)}" is not used: it must span 2 to '
                f"{MAX_PERIOD:,} rows, and at the pace of the first rows it spans {rows:,}. "
                'Change it, or use mode "auto".'
            )
            yield TrainingWarning("step", "season", message)
