"""Classic scores: C_T^(-1/2) x_t w_t / σ̂, as in Otto and Breitung."""

from breakline.arrays import Floats
from breakline.compiled import cached, inlined
from breakline.monitoring.cusum.least_squares import add_row, partial_out
from breakline.monitoring.regression.loop import loop_with
from breakline.monitoring.regression.rows import project
from breakline.monitoring.regression.state import Memory, State


@inlined
def score_classically(
    state: State, _entry: Floats, row: Floats, spare: Floats, scores: Floats
) -> float:
    """Updates the fit with `row`, fills `scores` (d,) and returns the recursive residual."""
    if state.model[0].fixed == 2:
        # Trending regressors have no limit C, but what the trend leaves of them has.
        for j in range(row.shape[0]):
            spare[j] = row[j]
        partial_out(state.factor, spare, 0, 2)
        project(state, spare, scores)
    else:
        project(state, row, scores)
    residual = add_row(state.factor, state.sizes, row)
    scaled = residual / state.progress[0].sigma
    for i in range(state.projection.shape[0]):
        scores[i] *= scaled
    return residual


_loop = loop_with(score_classically)


@cached
def advance(memory: Memory, table: Floats, start: int) -> tuple[int, int]:
    return _loop(memory, table, start)
