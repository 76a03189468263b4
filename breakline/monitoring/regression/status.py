"""Reads a monitor's state as a `MonitorStatus`."""

import numpy as np

from breakline.monitoring import results
from breakline.monitoring.clock import find_zone
from breakline.monitoring.cusum.least_squares import dependent_columns, solve
from breakline.monitoring.regression.change import in_user_units
from breakline.monitoring.regression.plan import Plan
from breakline.monitoring.regression.state import DETECTORS, ENDED, MONITORING, TRAINING, State
from breakline.monitoring.regression.training_check import describe
from breakline.monitoring.settings import MAX_PERIOD, duration_text


def state_name(state: State) -> results.State:
    phase = state.progress["phase"].item()
    if phase == MONITORING:
        return "alarmed" if state.progress["alarmed"].item() else "monitoring"
    return "ended" if phase == ENDED else "training"


def distance(plan: Plan, state: State) -> float | None:
    if state.progress["phase"].item() != MONITORING:
        return None
    statistic, threshold = state.progress["statistic"], state.progress["threshold"]
    detectors = map(DETECTORS.index, plan.settings.detectors)
    return 1 - max([statistic.item(d) / threshold.item(d) for d in detectors])


def read_status(plan: Plan, state: State) -> results.MonitorStatus:
    progress = state.progress[0]
    training = progress["phase"] == TRAINING
    count, rows = int(progress["count"]), int(progress["rows"])
    trained_at = int(progress["trained_at"])
    coefficients = {}
    if not training or np.diagonal(state.factor).all():
        values = in_user_units(solve(state.factor), state.origin).tolist()
        coefficients = {
            name: values[plan.columns.index(name)] for name in plan.settings.coefficients
        }
    return results.MonitorStatus(
        state=state_name(state),
        count=count,
        regime=int(progress["regime"]),
        regime_start=int(progress["regime_start"]),
        training_seen=rows if training else rows - (count - trained_at),
        training_needed=int(progress["needed"]),
        waiting_for=_waiting_for(plan, state) if training else None,
        coefficients=coefficients,
        sigma=None if training else float(progress["sigma"]),
        distance=distance(plan, state),
        ends_at=None if training or plan.length is None else trained_at + plan.length,
        warnings=describe(plan, *progress["warning"].tolist()) + _season_warnings(plan, state),
    )


def _season_warnings(plan: Plan, state: State) -> tuple[results.TrainingWarning, ...]:
    context, settings = state.context[0], plan.settings
    if index := int(context["gap_index"]):
        time = find_zone(settings.timezone).text(context["gap_time"])
        # The nearest whole number of the largest unit: neither jitter nor a clock change counts.
        cycle = float(context["cycle"])
        unit = next((unit for unit in (86_400, 3600, 60) if cycle > 0.9 * unit), 1)
        message = (
            f"There is a gap in the times before observation {index} ({time}), so the season of "
            f"{plan.periods[0]} rows is out of step from there on. Set season to "
            f'"{duration_text(max(round(cycle / unit), 1) * unit)}", which follows the times.'
        )
        return (results.TrainingWarning("gap", "season", message),)
    return tuple(
        results.TrainingWarning(
            "step",
            "season",
            f'The season "{duration_text(duration)}" is not used: it must span 2 to '
            f"{MAX_PERIOD:,} rows, and at the pace of the first rows it spans "
            f'{round(duration / plan.step):,}. Change it, or use mode "auto".',
        )
        for duration in settings.durations
        if plan.step and not 2 <= round(duration / plan.step) <= MAX_PERIOD
    )


def _waiting_for(plan: Plan, state: State) -> str:
    progress, model = state.progress[0], state.model[0]
    needed, training = int(progress["needed"]), plan.settings.training
    missing = needed - int(progress["rows"]) + max(int(model["warm_up"] - progress["count"]), 0)
    if missing > 0:
        sentence = f"Waiting for {missing} more observation{'s' * (missing > 1)}."
        if model["step_known_at"]:
            sentence += " The season may need more, which their times will show."
        elif needed > training:
            reason = f"{len(plan.columns)} coefficients"
            if plan.periods:
                reason = f"a season of {' and '.join(map(str, plan.periods))}"
            sentence += f" Training is lengthened from {training} to {needed} for {reason}."
        return sentence
    if not progress["residual_squares"] and not plan.robust and not state.factor[:, -1].any():
        return 'y is constant so far. Classic mode needs it to vary; mode "robust" does not.'
    for column in range(int(model["required"])):
        if state.factor[column, column] == 0:
            name = plan.columns[column]
            if not state.sizes[column]:
                return f"{name} is constant so far. Waiting for it to vary; or leave it out."
            others = {0, *dependent_columns(state.factor, state.sizes, column)}
            listed = ", ".join(plan.columns[j] for j in sorted(others))
            return (
                f"{name} is so far a linear combination of {listed}. Waiting for a row that "
                "tells them apart; or leave one of them out."
            )
    return (
        "y is constant or an exact function of the regressors so far. Classic mode needs errors "
        'that vary; mode "robust" does not.'
    )
