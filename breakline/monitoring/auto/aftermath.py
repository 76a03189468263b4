"""What a change, and its end, do to the windows and the boundaries."""

import math

import numpy as np

from breakline.monitoring.auto import tuning
from breakline.monitoring.auto.boundaries import add_record, lasting_trend, set_boundaries
from breakline.monitoring.auto.dating import Change, latest
from breakline.monitoring.auto.rhythms import catch_up_after
from breakline.monitoring.auto.state import JUDGED, RING, THREE, Record
from breakline.monitoring.cusum.window_fit import median


def start_anew(state: Record, change: Change) -> None:
    """Compares later values only with those since the change, and expects a drift to go on."""
    state["climbs"]["length"] = state["climbs"]["blocks"] = 0
    state["in_incident"] |= not change.is_drift
    state["fresh_from"] = state["rows"] - 3 if change.is_drift else change.began
    catch_up_after(state, change.began)
    if change.is_drift and (elapsed := state["moment"] - change.moment) > 0:
        state["stages"]["gauges"]["slope"] = (change.after - change.before) / elapsed


def accept_level(state: Record) -> None:
    """Makes the level since the last change the long-run level."""
    windows = state["windows"]
    for baseline in np.flatnonzero(windows["held"][:, 0]).tolist():
        stage = int(windows["held"][baseline, 1] > 0)
        windows["long_run"][baseline] = median(latest(state, baseline, stage))


def window_for_return(state: Record, change: Change) -> tuple[int, int]:
    """The stage and length of the shortest window in which the way back would stand out."""
    gauges = state["stages"]["gauges"]
    learned = gauges["boundary"]
    widest = np.maximum(learned, gauges["held_boundary"][..., int(change.side > 0)])
    known = [(max(widest[s, n], change.size / 2), s, n) for _, s, n in JUDGED if learned[s, n]]
    return min(known, default=(0, 0, THREE))[1:]


def wander(state: Record, episode: Record) -> float:
    """How far the old level may have moved by itself while an episode lasted."""
    learned, lasted = state["stages"]["gauges"]["boundary"], state["rows"] - episode["began"]
    known = [learned[s, n] for rows, s, n in JUDGED if rows <= lasted and learned[s, n]]
    return (min(known[-1], episode["size"] / 2) if known else 0.0) + _regained(state, episode)


def _regained(state: Record, episode: Record) -> float:
    """How far a trend against a step has gone since."""
    gone = lasting_trend(state) * (state["moment"] - episode["began_moment"])
    return 0.0 if episode["is_drift"] else max(-episode["direction"] * gone, 0.0)


def restore_level(state: Record, episode: Record, back: Change, too_far: float) -> None:
    """After a return. If it went `too_far`, the windows get the old level to judge that by."""
    start_anew(state, back)
    catch_up_after(state, episode["began"])
    rows = int(state["rows"])
    earlier = np.arange(rows - RING, rows - 3) % RING
    for baseline in np.flatnonzero(state["windows"]["held"][:, 0] >= 3).tolist():
        windows, now = state["windows"][baseline], median(latest(state, baseline, 0, 3))
        if not episode["is_open"]:
            windows["long_run"] = now - back.side * back.size
        if too_far > 0:
            windows["values"][0, earlier], windows["held"] = now - back.side * too_far, 0
            windows["held"][0] = tuning.REFERENCE + 3
            state["fresh_from"] = max(rows - tuning.REFERENCE - 3, 0)


def learn_habit(state: Record, episode: Record) -> None:
    """A change that barely crossed and went away, or one burst of many, is how the series is."""
    rows, direction = int(state["rows"]), int(episode["direction"] < 0)
    memory = max(tuning.FORGOTTEN[0], state["knows_step"] * tuning.FORGOTTEN[1] / state["step"])
    state["habit"] = state["habit"] * math.exp((state["habit_age"] - rows) / memory) + 1
    state["habit_age"] = rows
    is_tooth = _regained(state, episode) > episode["size"] / 2
    is_burst = (not direction or is_tooth) and state["habit"] > tuning.HABIT
    gauges = state["stages"]["gauges"]
    widest = np.maximum(gauges["boundary"], gauges["held_boundary"][..., direction])
    is_marginal = episode["size"] <= tuning.MARGINAL * widest[episode["stage"], episode["length"]]
    for window, stage, length in JUDGED if is_burst or is_marginal else ():
        if window <= rows - episode["began"] and gauges["boundary"][stage, length]:
            peak = max(widest[stage, length], is_burst * tuning.BURST_SHARE * episode["size"])
            add_record(gauges[stage, length], direction, min(peak, episode["size"]))
            set_boundaries(state["stages"][stage], length)
