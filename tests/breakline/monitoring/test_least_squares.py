import numpy as np
import pytest

from breakline.monitoring.cusum.least_squares import recursive_residuals


def by_refitting(y, design):
    residuals = np.zeros(len(y))
    for t in range(1, len(y)):
        past = design[:t]
        if np.linalg.matrix_rank(design[: t + 1]) == np.linalg.matrix_rank(past):
            inverse = np.linalg.pinv(past)
            weights = design[t] @ inverse
            residuals[t] = (y[t] - weights @ y[:t]) / np.sqrt(1 + weights @ weights)
    return residuals


def regression(k, n=100):
    rng = np.random.default_rng(k)
    design = np.column_stack([np.ones(n), rng.standard_normal((n, k - 1))])
    return design.sum(axis=1) + rng.standard_normal(n), design


@pytest.mark.parametrize("k", [1, 2, 5, 32])
def test_residuals_equal_those_of_refitting_at_every_step(k):
    y, design = regression(k)
    np.testing.assert_allclose(recursive_residuals(y, design), by_refitting(y, design), atol=1e-9)


def test_a_singular_start_yields_residuals_as_soon_as_a_row_is_predictable():
    y, design = regression(3)
    design[:30, 1] = 0
    design[1] = design[0]
    residuals = recursive_residuals(y, design)
    np.testing.assert_allclose(residuals, by_refitting(y, design), atol=1e-9)
    assert np.flatnonzero(residuals == 0).tolist() == [0, 2, 30]
