"""What a monitor does when the compiled loop stops: train, alarm, start a regime, or end."""

import math

from breakline.monitoring.change import Change, estimate_change
from breakline.monitoring.loop import CROSSINGS, HORIZON, TRAINED
from breakline.monitoring.plan import Plan
from breakline.monitoring.results import Alarm
from breakline.monitoring.state import DETECTORS, ENDED, State
from breakline.monitoring.training import begin_training, finish_training

_LONGEST_PAUSE = 8


def begin_regime(plan: Plan, state: State, break_index: int | None = None) -> None:
    """Starts the next regime at `break_index`, or with the next observation."""
    progress = state.progress[0]
    following = int(progress["count"]) + 1
    progress["regime"] += 1
    progress["regime_start"], progress["ignored_shift"] = break_index or following, 0
    begin_training(plan, state, break_index and following - break_index)


def handle(plan: Plan, state: State, events: int) -> list[Alarm]:
    """Acts on the loop's `events`, and returns the alarms that they raise."""
    if events & TRAINED:
        finish_training(plan, state)
        return []
    progress, settings = state.progress[0], plan.settings
    alarms: list[Alarm] = []
    for name in settings.detectors if events & CROSSINGS else ():
        detector = DETECTORS.index(name)
        if not events >> detector & 1:
            continue
        hull = int(progress["forward_hull" if detector else "stacked_hull"])
        change = estimate_change(plan, state, hull)
        if math.hypot(change.shift + progress["ignored_shift"], change.swing) < settings.min_shift:
            if not events & HORIZON and _pass_over(plan, state, change):
                return alarms
            continue
        alarms.append(_alarm(state, detector, change))
        if settings.on_alarm == "retrain":
            begin_regime(plan, state, change.break_index)
            return alarms
        progress["alarmed"] |= 1 << detector
    if events & HORIZON:
        progress["phase"] = ENDED
    return alarms


def _pass_over(plan: Plan, state: State, change: Change) -> bool:
    """Takes a trivial change as the new normal, once there is enough of it to train on."""
    progress = state.progress[0]
    rows = int(progress["count"]) + 1 - change.break_index
    if progress["alarmed"] or rows < plan.needed_again:
        # Estimating the change costs as much as thousands of updates.
        progress["quiet_until"] = progress["count"] + min(rows // 4, _LONGEST_PAUSE)
        return False
    progress["ignored_shift"] += change.shift
    begin_training(plan, state, rows)
    return True


def _alarm(state: State, detector: int, change: Change) -> Alarm:
    progress, before = state.progress[0], change.before
    if change.coefficient in ("intercept", "volatility"):
        before -= float(progress["ignored_shift"])
    return Alarm(
        detector=DETECTORS[detector],
        index=int(progress["count"]),
        break_index=change.break_index,
        regime=int(progress["regime"]),
        statistic=float(progress["statistic"][detector]),
        threshold=float(progress["threshold"][detector]),
        direction="up" if change.after > before else "down",
        coefficient=change.coefficient,
        before=before,
        after=change.after,
    )
