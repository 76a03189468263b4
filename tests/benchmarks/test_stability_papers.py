"""A quick subset of `python -m benchmarks.replicate dalla hong demetrescu`."""

from itertools import islice

import pytest

from benchmarks.replicate import dalla, demetrescu, hong

#: Draws, and how many of the first cells.
SUBSETS = {
    "dalla-1": (800, 6),
    "dalla-4": (400, 8),
    "dalla-5": (500, 6),
    "dalla-6": (700, 6),
    "hong-1": (300, 4),
    "hong-2": (200, 4),
    "hong-3": (400, 5),
    "hong-4": (300, 6),
    "demetrescu-1": (250, 9),
    "demetrescu-3": (200, 4),
    "demetrescu-5": (150, 7),
    "demetrescu-a2": (1, 12),
    "demetrescu-a3": (10_000, 16),
}


@pytest.mark.parametrize(
    "table", [*dalla.TABLES, *hong.TABLES, *demetrescu.TABLES], ids=lambda table: table.name
)
def test_the_first_cells_reproduce(table):
    draws, count = SUBSETS[table.name]
    cells = list(islice(table.run(draws), count))
    assert len(cells) == count
    assert [cell for cell in cells if not (cell.agrees or cell.known_miss)] == []
