"""A running model of a channel's serial correlation, used to whiten its scores.

The next score is regressed on four summaries of the past: the last score, a fast average, the
score before the last, and a slow average. The first alone is an AR(1); the others are taken in
only where they reveal more persistence, because too little is what raises false alarms.
"""

import math

from breakline.arrays import Floats
from breakline.monitoring.compiled import inlined
from breakline.monitoring.state import MEMORY, Record

_FAST, _SLOW = 0.25, 0.06
# Scores older than about this are forgotten, so the model follows a slowly changing process.
_RETAINED = 2000.0
# The likelihood-ratio statistic that each further summary must earn.
_EVIDENCE = 3.0
# Standard errors added to the estimated persistence.
_MARGIN = 0.3
_MOST_PERSISTENT = 0.999


@inlined
def absorb(memory: Floats, score: float) -> None:
    """Moves the summaries of the past on by one score."""
    memory[2], memory[0] = memory[0], score
    memory[1] += _FAST * (score - memory[1])
    memory[3] += _SLOW * (score - memory[3])


@inlined
def innovation(channel: Record, memory: Floats, score: float) -> float:
    """What `memory` does not predict of `score`, with unit variance."""
    for j in range(MEMORY):
        score -= channel.weights[j] * memory[j]
    return score * channel.gain


@inlined
def learn(channel: Record, score: float) -> None:
    """Adds a score to the upper triangle of the moments."""
    memory, moments = channel.learning_memory, channel.moments
    for i in range(MEMORY):
        for j in range(i, MEMORY):
            moments[i, j] += memory[i] * memory[j]
        moments[i, MEMORY] += memory[i] * score
    moments[MEMORY, MEMORY] += score * score
    channel.learned += 1
    absorb(memory, score)


@inlined
def refit(channel: Record, work: Floats) -> None:
    """Chooses and solves the model. `work` is scratch space, (MEMORY + 2, MEMORY + 1)."""
    n, weights, trial = channel.learned, channel.weights, work[MEMORY + 1]
    forget = min(1.0, _RETAINED / n)
    for i in range(MEMORY + 1):
        for j in range(i, MEMORY + 1):
            work[i, j] = channel.moments[i, j]
            channel.moments[i, j] *= forget
    channel.learned *= forget
    for j in range(MEMORY):
        weights[j] = 0.0
    total = work[MEMORY, MEMORY]
    persistence, unexplained, variance = 0.0, 1.0, 1.0 / n
    inverse_sum, first_left = 0.0, total

    # Gaussian elimination solves the nested models one after another.
    for order in range(MEMORY):
        pivot = work[order, order]
        if pivot <= 1e-9 * n:
            break
        for i in range(order + 1, MEMORY + 1):
            for j in range(i, MEMORY + 1):
                work[i, j] -= work[order, i] * work[order, j] / pivot
        unit = 1.0
        for i in range(order):
            unit -= work[i, order] * work[i + 1, 0]
        work[order + 1, 0] = unit / pivot
        inverse_sum += unit * unit / pivot
        summed = 0.0
        for i in range(order, -1, -1):
            trial[i] = work[i, MEMORY]
            for j in range(i + 1, order + 1):
                trial[i] -= work[i, j] * trial[j]
            trial[i] /= work[i, i]
            summed += trial[i]
        left = max(work[MEMORY, MEMORY], 1e-9 * total)
        if order == 0:
            first_left = left
        elif summed <= persistence or n * (first_left - left) < _EVIDENCE * order * left:
            continue
        persistence, unexplained, variance = summed, left / total, inverse_sum * left / n
        for j in range(order + 1):
            weights[j] = trial[j]

    # Least squares underestimates persistence (Kendall's correction), and errs on either side.
    cautious = persistence + (1 + 3 * max(persistence, 0.0)) / n + _MARGIN * math.sqrt(variance)
    channel.persistence = min(max(cautious, 0.0), _MOST_PERSISTENT)
    weights[0] += channel.persistence - persistence
    if persistence < 0:
        unexplained = 1.0
    channel.gain = 1 / math.sqrt(max(unexplained, 1 - channel.persistence))
