import numpy as np
import pytest

from tests.yield_panels import simulate


@pytest.fixture
def yields():
    return simulate(np.random.default_rng(0), 120).round(4)
