"""Reads a monitor's state as a `MonitorStatus`."""

import math
import struct
from typing import Any

import numpy as np

from breakline.monitoring import results
from breakline.monitoring.cusum.least_squares import dependent_columns, solve
from breakline.monitoring.regression.advice import read_warnings
from breakline.monitoring.regression.change import in_user_units
from breakline.monitoring.regression.plan import Plan
from breakline.monitoring.regression.state import (
    DETECTORS,
    ENDED,
    MONITORING,
    PROGRESS,
    TRAINING,
    Memory,
    State,
)


def _reader(*names: str) -> struct.Struct:
    """Reads these fields of `PROGRESS`, several times faster than NumPy does."""
    fields: Any = PROGRESS.fields
    layout, end = "<", 0
    for name in names:
        kind, offset = fields[name]
        layout += f"{offset - end}x{kind.itemsize // 8}{'d' if kind.base.kind == 'f' else 'q'}"
        end = offset + kind.itemsize
    return struct.Struct(layout)


_COUNT, _PHASE = _reader("count"), _reader("phase", "alarmed")
_DETECTORS = _reader("phase", "statistic", "threshold")


def read_count(plan: Plan, memory: Memory) -> int:
    return _COUNT.unpack_from(memory.data, plan.offsets["progress"])[0]


def state_name(plan: Plan, memory: Memory) -> results.State:
    phase, alarmed = _PHASE.unpack_from(memory.data, plan.offsets["progress"])
    if phase == MONITORING:
        return "alarmed" if alarmed else "monitoring"
    return "ended" if phase == ENDED else "training"


def distance(plan: Plan, memory: Memory) -> float | None:
    values = _DETECTORS.unpack_from(memory.data, plan.offsets["progress"])
    if values[0] != MONITORING:
        return None
    largest = -math.inf
    for detector in map(DETECTORS.index, plan.settings.detectors):
        largest = max(largest, values[1 + detector] / values[4 + detector])
    return 1 - largest


def read_status(plan: Plan, memory: Memory, state: State) -> results.MonitorStatus:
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
        state=state_name(plan, memory),
        count=count,
        regime=int(progress["regime"]),
        regime_start=int(progress["regime_start"]),
        training_seen=rows if training else rows - (count - trained_at),
        training_needed=int(progress["needed"]),
        waiting_for=_waiting_for(plan, state) if training else None,
        coefficients=coefficients,
        sigma=None if training else float(progress["sigma"]),
        distance=distance(plan, memory),
        ends_at=None if training or plan.length is None else trained_at + plan.length,
        warnings=read_warnings(plan, state),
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
