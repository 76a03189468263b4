"""What the loop looks out for besides a crossing: steady climbs, and the end of known changes."""

from breakline.compiled import inlined
from breakline.monitoring.auto import tuning
from breakline.monitoring.auto.boundaries import lasting_trend
from breakline.monitoring.auto.scale import rounding
from breakline.monitoring.auto.state import FADES, OUTGROWN, RETURNED, RING, SETTLES, THREE, Record
from breakline.monitoring.auto.windows import centre, laggard

# Each block of a steady climb gains at least this share of the mean gain so far.
_STEADY_SHARE = 0.25


@inlined
def follow_climbs(state: Record) -> bool:
    """After each block: whether the series has just completed a steady climb or descent.

    A drift that was there from the start is part of every baseline, so only this finds it.
    """
    windows, found = state.windows[state.baseline, 1], False
    if not windows.held:
        return False
    value = windows.values[(state.rows // tuning.BLOCK - 1) % RING]
    for number in range(tuning.STAGES - 1):
        climb, span = state.climbs[number], tuning.BLOCK**number
        if not climb.blocks:
            climb.total, climb.row = 0.0, state.rows - tuning.BLOCK
            climb.since = state.stages[0].starts[climb.row % RING]
        climb.total += value
        climb.blocks += 1
        if climb.blocks < span or (
            state.knows_step and state.moment - climb.since < span * tuning.HOUR
        ):
            continue
        mean, gained = climb.total / climb.blocks, climb.last - climb.first
        step = (mean - climb.last) * (1.0 if gained > 0 else -1.0)
        least = max(_STEADY_SHARE * abs(gained) / max(climb.length - 1, 1), rounding(state, mean))
        if climb.length == 1 or (climb.length and step > least):
            climb.length += 1
        else:
            climb.length, climb.first = 1, mean
            climb.first_row, climb.first_moment = climb.row, climb.since
        climb.last, climb.blocks = mean, 0
        if climb.length == tuning.STEADY_BLOCKS + 1:
            state.steady_climb, found = number, True
    return found


@inlined
def _has_passed(state: Record, row: int, moment: float, span: tuple[float, float]) -> bool:
    return state.rows - row >= span[0] and (
        state.moment - moment >= span[1] or not state.knows_step
    )


@inlined
def follow_episode(state: Record, episode: Record) -> int:
    """What is due to a change that is remembered, or 0."""
    windows, side = state.windows[episode.baseline, episode.stage], episode.direction
    # The old level goes along with a trend, but never out of reach, since the trend may have ended.
    if not episode.is_drift and side * lasting_trend(state) > 0:
        elapsed = state.moment - state.stages[0].starts[(state.rows - 2) % RING]
        episode.before += lasting_trend(state) * elapsed
    if windows.held >= tuning.LENGTHS[episode.length]:
        level = (
            laggard(windows, THREE, -side)
            if episode.length == THREE
            else centre(windows, episode.length)
        )
        if side * (level - episode.before) < episode.tolerance:
            return RETURNED
    rows = state.windows[episode.baseline, 0]
    if rows.held >= tuning.REFERENCE // 2:
        size = side * (rows.references[(state.rows - 1) % RING] - episode.before)
        if size >= episode.announce_at:
            return OUTGROWN
        if episode.is_drift and size > episode["size"]:
            episode.tolerance *= size / episode["size"]
            episode["size"], episode.grown, episode.grown_moment = size, state.rows, state.moment
    if episode.is_open:
        return SETTLES * _has_passed(state, episode.moved, episode.moved_moment, tuning.SETTLED)
    return FADES * _has_passed(state, episode.grown, episode.grown_moment, tuning.FORGOTTEN)
