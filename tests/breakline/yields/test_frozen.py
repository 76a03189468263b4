import json

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from breakline import StateError, forecast_yields
from breakline.yields.frozen import FrozenFactors
from tests.yield_panels import MATURITIES, SHOCKS

VERSION_1 = {
    "version": 1,
    "maturities": [3, 12, 60, 120],
    "mean": [1, 2, 3, 4],
    "covariance": [[1, 0, 0, 0], [0, 1, 0, 0], [0, 0, 2, 1], [0, 0, 1, 2]],
    "loadings": [[1, 1, 1, 1]],
    "weights": [[0.1, 0.2, 0.3, 0.4]],
    "explained_variance": [0.9],
}


@pytest.fixture
def frozen(yields):
    return FrozenFactors.train(MATURITIES, yields[:100], 3)


def test_training_scores_are_the_principal_components(yields, frozen):
    expected = forecast_yields(yields[:100], MATURITIES, smoothing=0).scores.T
    assert_allclose(frozen.scores(MATURITIES, yields[:100]), expected, atol=1e-10)


def test_scores_are_the_same_in_any_batch_and_after_storage(yields, frozen):
    yields[::7, 2] = yields[::11, 7] = np.nan
    restored = FrozenFactors.from_dict(json.loads(json.dumps(frozen.to_dict())))
    singly = [restored.scores(MATURITIES, row[None])[0] for row in yields]
    assert_array_equal(singly, frozen.scores(MATURITIES, yields))


def test_a_change_in_what_is_quoted_barely_moves_the_scores(yields, frozen):
    complete = frozen.scores(MATURITIES, yields)
    assert_array_equal(frozen.scores(np.r_[MATURITIES, 360], yields[:, [*range(8), 0]]), complete)
    assert (abs(frozen.scores(MATURITIES[:-1], yields[:, :-1]) - complete).mean(0) < SHOCKS).all()
    elsewhere = frozen.scores(MATURITIES + 0.25, yields)
    assert_allclose(elsewhere, complete, atol=0.03)


def test_a_maturity_that_training_seldom_saw_is_left_out(yields):
    yields[:60, 0] = np.nan
    assert_array_equal(FrozenFactors.train(MATURITIES, yields, 3).maturities, MATURITIES[1:])


def test_version_1_stays_readable():
    frozen = FrozenFactors.from_dict(VERSION_1)
    scores = frozen.scores(frozen.maturities, np.array([[2, 3, 4, 5], [2, 3, 5, np.nan]]))
    assert_allclose(scores, [[1.0], [1.3]])


@pytest.mark.parametrize(
    ("change", "message"), [({"version": 2}, "Upgrade"), ({"mean": "none"}, "damaged")]
)
def test_unreadable_state_is_named(change, message):
    with pytest.raises(StateError, match=message):
        FrozenFactors.from_dict(VERSION_1 | change)
