"""A running model of a channel's serial correlation, used to whiten its scores.

The next score is regressed on four summaries of the past: the last score, a fast average, the
score before the last, and a slow average. The first alone is an AR(1); the others are taken in
only where they reveal more persistence, because too little is what raises false alarms.
"""

import math

from breakline.arrays import Floats
from breakline.compiled import inlined
from breakline.monitoring.regression.state import MEMORY, Record
from breakline.monitoring.robust import tuning


@inlined
def absorb(memory: Floats, score: float) -> None:
    """Moves the summaries of the past on by one score."""
    memory[2], memory[0] = memory[0], score
    memory[1] += tuning.FAST * (score - memory[1])
    memory[3] += tuning.SLOW * (score - memory[3])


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
def _eliminate(system: Floats, order: int) -> None:
    """One step of Gaussian elimination, after which the first order + 1 summaries can be solved."""
    for i in range(order + 1, MEMORY + 1):
        for j in range(i, MEMORY + 1):
            system[i, j] -= system[order, i] * system[order, j] / system[order, order]


@inlined
def _solve(system: Floats, order: int, weights: Floats) -> float:
    """Fills `weights` for the first order + 1 summaries, and returns their sum."""
    total = 0.0
    for i in range(MEMORY - 1, -1, -1):
        weights[i] = 0.0
        if i <= order:
            remainder = system[i, MEMORY]
            for j in range(i + 1, order + 1):
                remainder -= system[i, j] * weights[j]
            weights[i] = remainder / system[i, i]
            total += weights[i]
    return total


@inlined
def refit(channel: Record, system: Floats) -> None:
    """Chooses and solves the model. `system` is scratch space of the shape of the moments."""
    n = channel.learned
    kept = min(1.0, tuning.RETAINED / n)
    for i in range(MEMORY + 1):
        for j in range(i, MEMORY + 1):
            system[i, j] = channel.moments[i, j]
            channel.moments[i, j] *= kept
    channel.learned *= kept

    total = first_left = system[MEMORY, MEMORY]
    chosen, estimate, persistence, unexplained = -1, 0.0, 0.0, 1.0
    clarity, inverse_sum = 0.0, 0.0
    for order in range(MEMORY):
        if system[order, order] <= 1e-9 * n:
            break
        _eliminate(system, order)
        summed = _solve(system, order, channel.weights)
        left = max(system[MEMORY, MEMORY], 1e-9 * total)
        # The variance of the summed weights, from 1'M⁻¹1. The last row is free for its terms.
        unit = 1.0
        for i in range(order):
            unit -= system[i, order] * system[MEMORY, i]
        system[MEMORY, order] = unit / system[order, order]
        inverse_sum += unit * system[MEMORY, order]
        variance = inverse_sum * left / n
        if order == 0:
            first_left = left
            clarity = min(max(summed * math.sqrt(n) - 1, 0.0) / tuning.CLEAR_WITHIN, 1.0)
        elif n * (first_left - left) < order * _between(tuning.EVIDENCE, clarity) * left:
            continue
        # Least squares underestimates persistence: by (1 + 3ρ)/n for an AR(1) (Kendall).
        if order == 0:
            margin = _between(tuning.MARGIN, clarity) * (1 - summed) / math.sqrt(n)
            cautious = summed + (1 + 3 * max(summed, 0.0)) / n + margin
        else:
            cautious = summed + min(
                variance / max(1 - summed, 0.1), tuning.LARGEST_CAUTION * (1 - summed)
            )
        if cautious > persistence:
            chosen, estimate, persistence, unexplained = order, summed, cautious, left / total
    _solve(system, chosen, channel.weights)
    channel.persistence = min(persistence, tuning.MOST_PERSISTENT)
    channel.weights[0] += channel.persistence - estimate
    channel.gain = 1 / math.sqrt(max(unexplained, 1 - channel.persistence))


@inlined
def _between(ends: tuple[float, float], share: float) -> float:
    return ends[0] + share * (ends[1] - ends[0])
