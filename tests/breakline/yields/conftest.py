import json

import numpy as np
import pandas as pd
import pytest

from tests.yield_panels import simulate


@pytest.fixture
def yields():
    return simulate(np.random.default_rng(0), 120)


@pytest.fixture(scope="session")
def treasury(shared):
    return pd.read_csv(
        shared / "data/yields/us-treasury-monthly.csv", index_col=0, parse_dates=True
    )


@pytest.fixture(scope="session")
def reference(shared):
    return json.loads((shared / "reference/yield-curve.json").read_text())
