"""A quick subset of `python -m benchmarks.replicate otto`."""

from itertools import islice

import numpy as np
import pytest

from benchmarks.replicate.cells import power_cell, quantile_cell, rate_cell
from benchmarks.replicate.otto import TABLES

#: Draws, and how many of the first cells.
SUBSETS = {
    "otto-1.1": (20_000, 12),
    "otto-1.3": (800, 4),
    "otto-1.3-comparators": (400, 4),
    "otto-1.8": (800, 4),
    "otto-2.2": (600, 3),
    "otto-2.3": (150, 8),
}


@pytest.mark.parametrize("table", TABLES, ids=lambda table: table.name)
def test_the_first_cells_reproduce(table):
    draws, count = SUBSETS[table.name]
    cells = list(islice(table.run(draws), count))
    assert len(cells) == count
    assert [cell for cell in cells if not cell.agrees] == []


def test_a_cell_agrees_with_the_truth_and_with_nothing_far_from_it():
    null, shifted = np.random.default_rng(0).normal([[0], [1.645]], size=(2, 5000))
    for cell, truth, wrong in [
        (lambda value: rate_cell("", value, null > 1.645, 10**5), 5, 7),
        (lambda value: quantile_cell("", value, null, 0.95, 10**5), 1.645, 1.85),
        (lambda value: power_cell("", value, null, shifted, 10**5), 50, 58),
    ]:
        assert cell(truth).agrees
        assert not cell(wrong).agrees
