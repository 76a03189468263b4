"""Monitor settings that suit a diagnosed series, and a stretch to train them on."""

from typing import Any

from breakline.diagnosis.model import Model
from breakline.diagnosis.results import Stretch
from breakline.monitoring.settings import MonitorSettings

_SHORTEST_TRAINING, _LONGEST_TRAINING = 20, 300
_ROWS_A_COEFFICIENT = 5
# With less history, auto mode sees only large changes.
_ROWS_FOR_AUTO = 300


def suggest_auto(model: Model) -> dict[str, Any] | None:
    """Auto mode's settings, for one long metric that keeps to a level between changes."""
    if model.sample.names or model.trend or model.integrated or len(model.series) < _ROWS_FOR_AUTO:
        return None
    return {"mode": "auto"} | ({"transform": "log"} if model.transform == "log" else {})


def suggest(model: Model) -> tuple[dict[str, Any], Stretch]:
    """Settings for robust mode, and the latest stretch without a change."""
    rows = len(model.series)
    changes = [found.break_index for found in model.breaks]
    changes += [found.break_index for found in model.volatility_changes]
    stretch = Stretch(max(changes, default=1), rows)
    settings: dict[str, Any] = {}
    if model.sample.names:
        settings["regressors"] = list(model.sample.names)
    if model.transform != "none":
        settings["transform"] = model.transform
    if model.trend and not model.integrated:
        settings["trend"] = True
    if model.periods:
        settings["season"] = model.periods[0] if len(model.periods) == 1 else list(model.periods)
    # Short enough for the first regime too, so that replaying the whole history works.
    first = model.breaks[0].break_index - 1 if model.breaks else rows
    training = min(_LONGEST_TRAINING, rows // 3, first, rows - stretch.start + 1)
    size = len(MonitorSettings(**settings).coefficients)
    shortest = max(_SHORTEST_TRAINING, _ROWS_A_COEFFICIENT * size)
    return {"training": max(training, shortest), **settings}, stretch
