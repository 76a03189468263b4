"""Classic scores: C_T^(-1/2) x_t w_t / σ̂, as in Otto and Breitung."""

from breakline.arrays import Floats
from breakline.compiled import inlined
from breakline.monitoring.cusum.least_squares import add_row, partial_out
from breakline.monitoring.regression.state import State


@inlined
def project(state: State, row: Floats, coordinates: Floats) -> None:
    """The whitened, watched coordinates of a row's regressors."""
    for i in range(state.projection.shape[0]):
        total = 0.0
        for j in range(state.projection.shape[1]):
            total += state.projection[i, j] * row[j]
        coordinates[i] = total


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
