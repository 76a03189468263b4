"""Robust scores: an outlier-resistant recursive fit, whose errors feed the channels.

Channel 0 carries the forecast error. Each watched slope has a channel for the product of its
whitened regressor and channel 0's innovation; volatility has one for the size of the error's
changes.
"""

import math

from breakline.arrays import Floats
from breakline.compiled import inlined
from breakline.monitoring.cusum.least_squares import ROUNDING, add_row, partial_out
from breakline.monitoring.regression.rows import project
from breakline.monitoring.regression.state import State
from breakline.monitoring.robust import channels, echo, ranks, seasons, tuning


@inlined
def _profile_gain(state: State, period: int) -> float:
    rows = min(
        state.progress[0].seasonal_rows, max(tuning.PROFILE_CYCLES * period, tuning.PROFILE_ROWS)
    )
    return period / rows


@inlined
def score_robustly(
    state: State, entry: Floats, row: Floats, spare: Floats, scores: Floats
) -> float:
    """Updates the fit with `row`, fills `scores` (d,) and returns the standardised error."""
    model, progress, level = state.model[0], state.progress[0], state.channels[0]
    k, periods = state.factor.shape[0], state.periods.shape[0]
    rounding = ROUNDING * max(progress.magnitude, abs(progress.previous))
    y, offset, seasonal_leverage = float(row[k]), 0, 0.0
    position, unseen = seasons.latest_position(state), -1
    for p in range(periods):
        slot = offset + position % state.periods[p]
        if math.isnan(state.profile[slot]):
            state.profile[slot], unseen = 0.0, slot
        term = state.profile[slot]
        entry[entry.shape[0] - periods + p] = term
        row[k] -= term
        seasonal_leverage += _profile_gain(state, state.periods[p])
        offset += state.periods[p]

    for j in range(k):
        spare[j] = row[j]
    spare[k] = 0.0
    leverage = partial_out(state.factor, spare, 0, model.fixed)
    project(state, spare, scores)
    leverage += partial_out(state.factor, spare, model.fixed, model.required)
    lag_leverage = partial_out(state.factor, spare, model.required, k)
    leverage += lag_leverage
    forecast = -float(spare[k])
    error = float(row[k]) - forecast
    if unseen >= 0:
        # Nothing says what is usual at this time, so the first row to come at it decides.
        state.profile[unseen] = error
        entry[entry.shape[0] - 1] += error
        error = 0.0
    inflation = math.sqrt(1 + leverage + seasonal_leverage)
    residual = error / inflation

    progress.sigma = ranks.spread(state.ordered[0], min(level.seen, state.ordered.shape[1]))
    limit = tuning.CLIP * progress.sigma * min(inflation, tuning.LARGEST_INFLATION)
    limit += ROUNDING * (progress.magnitude + abs(forecast))
    clipped = min(max(error, -limit), limit)
    row[k] = forecast + clipped
    # Far-out lags count least: after a shift they would teach the fit a unit root and hide it.
    usual_lag_leverage = tuning.LAG_LEVERAGE * (1 + k - model.required) / progress.rows
    if leverage > tuning.LARGEST_LEVERAGE or lag_leverage > usual_lag_leverage:
        weight = min(
            math.sqrt(tuning.LARGEST_LEVERAGE / leverage), usual_lag_leverage / lag_leverage
        )
        for j in range(k + 1):
            row[j] *= weight
    add_row(state.factor, state.sizes, row)
    offset = 0
    for p in range(periods):
        gain = _profile_gain(state, state.periods[p]) / (1 + seasonal_leverage)
        state.profile[offset + position % state.periods[p]] += gain * clipped
        offset += state.periods[p]
    if periods:
        progress.seasonal_rows += 1
        seasons.note_gap(state, state.periods[0])

    # With an intercept alone, ranking y itself is the same in the limit and keeps its ties.
    value, tolerance = y, rounding
    if k > 1 or periods:
        value, tolerance = (
            residual,
            rounding + progress.tied * tuning.TIE_TOLERANCE * progress.sigma,
        )
        if k == 1:
            # The profile and the ranks absorb a shift; the intercept need not do so a third time.
            value += (forecast - state.trained[0]) / inflation
    damping = echo.damping(state, value)
    change = abs(value - level.last_values[0])
    for c in range(state.channels.shape[0]):
        slot, kind = c - model.first_channel, channels.PLAIN
        if c and model.volatility:
            value, kind = change, channels.SPREAD
        elif c:
            kind = channels.SLOPE if c <= model.regressor_channels else channels.PLAIN
            regressor = min(max(scores[slot], -tuning.LARGEST_REGRESSOR), tuning.LARGEST_REGRESSOR)
            value = regressor * level.innovation
            tolerance = tuning.PRODUCT_TOLERANCE if progress.tied else 1e-9
        score = channels.score(state, c, value, tolerance, kind, 1.0 if c else damping)
        if slot >= 0:
            scores[slot] = score
    return residual
